import type { BuildContext, Exchange } from '../../../sdk/index.ts';
import { encodePath, warnIfEncoded } from './encoding.ts';

const rooted = (path: string): string => (path.startsWith('/') ? path : `/${path}`);

/** Compiles a path with `{variables}` into a function that gives it encoded, with a leading slash. */
export function pathTemplate(text: string, context: BuildContext): (exchange: Exchange) => string {
  warnIfEncoded(context, text);
  if (!text.includes('{')) {
    const fixed = rooted(encodePath(text));
    return () => fixed;
  }
  const expand = context.template(text);
  return (exchange) => rooted(encodePath(expand(exchange)));
}
