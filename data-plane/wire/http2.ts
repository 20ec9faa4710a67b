// What the way in and the way out share of HTTP/2.
import type * as Http2 from 'node:http2';
import { checkField } from './fields.ts';

/** For a whole connection. Each stream has a window of its own, so one slow reader holds no other up. */
export const CONNECTION_WINDOW_BYTES = 4 * 1024 * 1024;

const SET_BY_TRANSPORT = new Set([
  ...['connection', 'keep-alive', 'transfer-encoding', 'content-length', 'upgrade'],
  ...['proxy-connection', 'http2-settings', 'te', 'host'],
]);

let standardNames: ReadonlySet<unknown> | undefined;

/** A proxy that never meets HTTP/2 does without its start-up time and memory. */
export const http2 = (): typeof Http2 => process.getBuiltinModule('node:http2');

/** From names and values in turn to what Node sends. Throws for a header that cannot be sent. */
export function http2Headers(lines: readonly string[]): Http2.OutgoingHttpHeaders {
  const headers = Object.create(null) as Record<string, string | string[]>;
  for (let at = 0; at < lines.length; at += 2) {
    const key = (lines[at] as string).toLowerCase();
    if (SET_BY_TRANSPORT.has(key)) continue;
    const value = checkField(key, lines[at + 1] as string);
    const earlier = headers[key];
    if (earlier === undefined) headers[key] = value;
    else if (mustBeJoined(key)) headers[key] = [earlier, value].join(key === 'cookie' ? '; ' : ', ');
    else headers[key] = [earlier, value].flat();
  }
  return headers;
}

/** Node throws if a header such as ETag comes twice. */
function mustBeJoined(key: string): boolean {
  standardNames ??= new Set(Object.values(http2().constants));
  return key !== 'set-cookie' && standardNames.has(key);
}
