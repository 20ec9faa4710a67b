import type { JavaRegex } from '../../sdk/index.ts';

export function describeMatch(kind: string, name: string, regexp: JavaRegex | undefined): string {
  return regexp ? `${kind}: ${name} regexp=${regexp.source}` : `${kind}: ${name}`;
}
