import type { Environment } from '../../../shared/document/placeholders.ts';

/** The variables that `--allow-env NAME,PREFIX*` lets a document read. */
export function allowedEnvironment(allowed: readonly string[], variables = process.env): Environment {
  const allows = (name: string): boolean =>
    allowed.some((entry) => (entry.endsWith('*') ? name.startsWith(entry.slice(0, -1)) : name === entry));
  return (name) => (allows(name) && Object.hasOwn(variables, name) ? variables[name] : undefined);
}
