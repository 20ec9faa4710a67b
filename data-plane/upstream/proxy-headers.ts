// Hop-by-hop and forwarding headers. What an untrusted peer sent of the latter is gone before any route sees it.
import { z } from 'zod';
import { percentDecode, toHeaderValue } from '../../shared/text.ts';
import type { Arrival, Exchange } from '../exchange/exchange.ts';
import { isForwardingHeader } from '../exchange/headers.ts';
import { arg } from '../sdk/arg.ts';
import type { Settings } from '../sdk/context.ts';

/** These describe one connection, so no setting lets them through. */
const FRAMING = ['connection', 'keep-alive', 'transfer-encoding', 'upgrade'];
const HOP_BY_HOP: ReadonlySet<string> = new Set([
  ...FRAMING,
  'te',
  'trailer',
  'proxy-authorization',
  'proxy-authenticate',
  'x-application-context',
]);

const hopByHop = arg
  .list(arg.headerName())
  .transform((names) => new Set([...FRAMING, ...names.map((name) => name.toLowerCase())]));

const on = arg.boolean().prefault('true');
const xForwarded = z.object({
  enabled: on,
  forEnabled: on,
  forAppend: on,
  protoEnabled: on,
  protoAppend: on,
  hostEnabled: on,
  hostAppend: on,
  portEnabled: on,
  portAppend: on,
  prefixEnabled: on,
  prefixAppend: on,
});

export interface HeaderRules {
  readonly hopByHop: ReadonlySet<string>;
  /** Undefined where the request is the gateway's own, and its headers are left alone. */
  readonly forwarding?: { readonly x: z.output<typeof xForwarded>; readonly forwarded: boolean };
}

export const OWN_CALL_RULES: HeaderRules = { hopByHop: HOP_BY_HOP };
const ALL_ON = xForwarded.parse({});

export function readHeaderRules(settings: Settings): HeaderRules {
  return {
    hopByHop: settings.gateway('filter.remove-hop-by-hop.headers', hopByHop) ?? HOP_BY_HOP,
    forwarding: {
      x: settings.gateway('x-forwarded', xForwarded) ?? ALL_ON,
      forwarded: settings.gateway('forwarded.enabled', on) ?? true,
    },
  };
}

/** The header lines to send with `path`. Without a Host among them the target's is used. */
export function outgoingHeaders(exchange: Exchange, path: string, { hopByHop, forwarding }: HeaderRules): string[] {
  const { headers, preserveHost } = exchange.request;
  const lines: string[] = [];
  let received: Map<string, string> | undefined;
  headers.forEach((key, value, name) => {
    if (hopByHop.has(key) || key === 'host' || key === 'content-length' || key === 'expect') return;
    if (forwarding && isForwardingHeader(key)) {
      const earlier = received?.get(key);
      (received ??= new Map<string, string>()).set(key, earlier === undefined ? value : `${earlier},${value}`);
      return;
    }
    lines.push(name, value);
    if (key === 'content-type' && value.startsWith('application/grpc') && hopByHop.has('te'))
      lines.push('te', 'trailers');
  });
  const host = preserveHost ? headers.get('host') : undefined;
  if (host) lines.push('Host', host);
  if (forwarding) addForwarding(lines, exchange, path, forwarding, received);
  return lines;
}

function addForwarding(
  lines: string[],
  { arrival, request }: Exchange,
  path: string,
  { x, forwarded }: NonNullable<HeaderRules['forwarding']>,
  received: Map<string, string> | undefined,
): void {
  const add = (name: string, value: string, append: boolean): void => {
    if (value === '') return;
    const earlier = received?.get(name.toLowerCase());
    received?.delete(name.toLowerCase());
    lines.push(name, append && earlier ? `${earlier},${value}` : value);
  };
  if (forwarded) add('Forwarded', forwardedElement(arrival), true);
  if (x.enabled) {
    const { host, scheme } = arrival;
    const usualPort = scheme === 'https' ? '443' : '80';
    const colon = host.endsWith(']') ? -1 : host.lastIndexOf(':');
    const port = (colon >= 0 && host.slice(colon + 1)) || usualPort;
    const shownHost = colon >= 0 && port === usualPort ? host.slice(0, colon) : host;
    if (x.forEnabled) add('X-Forwarded-For', arrival.peerAddress, x.forAppend);
    if (x.protoEnabled) add('X-Forwarded-Proto', scheme, x.protoAppend);
    if (x.hostEnabled) add('X-Forwarded-Host', shownHost, x.hostAppend);
    if (x.portEnabled) add('X-Forwarded-Port', port, x.portAppend);
    if (x.prefixEnabled) add('X-Forwarded-Prefix', strippedPrefixes(request.earlierPaths, path), x.prefixAppend);
  }
  if (received === undefined) return;
  for (const [key, value] of received) if (key === 'forwarded' ? forwarded : x.enabled) lines.push(key, value);
}

function forwardedElement({ scheme, host, peerAddress, peerPort }: Arrival): string {
  const hostPart = host === '' ? '' : `;host=${host.includes(':') ? `"${host}"` : host}`;
  return `proto=${scheme}${hostPart};for="${peerAddress.includes(':') ? `[${peerAddress}]` : peerAddress}:${peerPort}"`;
}

function comparable(path: string): string {
  const decoded = percentDecode(path);
  return decoded.endsWith('/') ? decoded.slice(0, -1) : decoded;
}

function strippedPrefixes(earlierPaths: readonly string[], path: string): string {
  if (earlierPaths.length === 0) return '';
  const sent = comparable(path);
  let prefixes = '';
  earlierPaths.forEach((earlier, at) => {
    const before = comparable(earlier);
    if (before.length === sent.length || !before.endsWith(sent) || earlierPaths.indexOf(earlier) < at) return;
    prefixes += (prefixes && ',') + before.slice(0, before.length - sent.length);
  });
  return toHeaderValue(prefixes);
}
