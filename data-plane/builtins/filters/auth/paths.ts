// Guards judge the client's original path, and never trust an upstream to read it as the gateway does.
import { percentDecode } from '../../../../shared/text.ts';
import { antPatternArg, arg, type Exchange, type Pattern } from '../../../sdk/index.ts';

const DECODINGS = 3;

export const exceptArg = arg
  .list(antPatternArg())
  .prefault([])
  .describe("Path patterns that it leaves open, matched against the client's original path.");

/**
 * The path as it came and, if that differs, as a server would read it that decodes before it splits.
 * Undefined if such a server could resolve it to anywhere.
 */
export function readingsOf(path: string): readonly string[] | undefined {
  if (!/%|\/[.;]/.test(path)) return [path];
  let decoded = path;
  for (let round = 0; round < DECODINGS; round++) decoded = percentDecode(decoded);
  decoded = decoded.replace(/[/\\]+/g, '/');
  if (/\/\.\.?\s*(?:[/;?#]|$)|\/;[^/]*\/|\p{Cc}|%[\da-f]{2}/iu.test(decoded)) return undefined;
  return [path, decoded.replace(/[?#].*/s, '').replaceAll('%', '%25')];
}

export function isOpen(except: readonly Pattern[], { arrival }: Exchange): boolean {
  if (except.length === 0) return false;
  return readingsOf(arrival.path)?.every((path) => except.some((pattern) => pattern.matches(path))) ?? false;
}
