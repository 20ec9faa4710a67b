// From Node's request to what filters see.
import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import { GatewayError } from '../exchange/errors.ts';
import type { Arrival } from '../exchange/exchange.ts';
import { connectionTokens, HeaderMap, isForwardingHeader } from '../exchange/headers.ts';
import { type PathRules, readTarget } from '../exchange/request-target.ts';
import type { Trust } from './trust.ts';

export type Incoming = IncomingMessage | Http2ServerRequest;

export interface Peer {
  readonly address: string;
  readonly port: number;
  readonly scheme: Arrival['scheme'];
  readonly trust: Trust;
  readonly trusted: boolean;
}

const VALID_HOST = /^(?:[\w.~%-]*|\[[\da-f:.]+\])(?::\d{0,5})?$/i;

export function readHeaders(incoming: Incoming): HeaderMap {
  const headers = new HeaderMap(incoming.rawHeaders);
  if (incoming.httpVersionMajor === 2) return asHttp1(headers);
  for (const value of headers.getAll('connection')) {
    if (value === 'keep-alive') continue;
    for (const name of connectionTokens(value)) if (name !== 'host' && name !== 'upgrade') headers.delete(name);
  }
  return headers;
}

function asHttp1(received: HeaderMap): HeaderMap {
  const headers = new HeaderMap(['host', received.get(':authority') ?? received.get('host') ?? '']);
  received.forEach((key, value) => {
    if (!key.startsWith(':') && key !== 'host' && key !== 'cookie') headers.append(key, value);
  });
  if (received.has('cookie')) headers.append('cookie', received.getAll('cookie').join('; '));
  return headers;
}

/** Says whether there were any. */
export function dropForwardingHeaders(headers: HeaderMap): boolean {
  let found: string[] | undefined;
  headers.forEach((key) => {
    if (isForwardingHeader(key)) (found ??= []).push(key);
  });
  found?.forEach((key) => headers.delete(key));
  return found !== undefined;
}

/** 0 without a body; undefined for a body of unknown length. */
export function bodyLength(incoming: Incoming): number | undefined {
  const length = incoming.headers['content-length'];
  if (length !== undefined) return Number(length);
  const hasBody = 'stream' in incoming ? !incoming.stream.endAfterHeaders : 'transfer-encoding' in incoming.headers;
  return hasBody ? undefined : 0;
}

/** A request that cannot be routed comes with its `refusal`, and with as much as can be said of it. */
export function readArrival(
  incoming: Incoming,
  headers: HeaderMap,
  peer: Peer,
  rules: PathRules,
  upgrading: boolean,
): { arrival: Arrival; refusal: unknown } {
  const hosts = headers.getAll('host');
  let host = hosts[0] ?? '';
  let path: string;
  let query = '';
  let refusal: unknown;
  try {
    const target = readTarget(incoming.url ?? '', rules);
    ({ path, query } = target);
    if (target.host !== undefined) headers.set('Host', (host = target.host));
    if (hosts.length > 1 || !VALID_HOST.test(host))
      throw new GatewayError(400, 'invalid_host', 'The host is not valid');
  } catch (error) {
    refusal = error;
    host = '';
    path = /^\/[^?#]*/.exec(incoming.url ?? '')?.[0] ?? '';
  }
  const forwardedFor = headers.getAll('x-forwarded-for');
  const arrival: Arrival = {
    method: incoming.method ?? 'GET',
    path,
    query,
    host,
    scheme: peer.scheme,
    peerAddress: peer.address,
    peerPort: peer.port,
    trustedPeer: peer.trusted,
    clientAddress: forwardedFor.length > 0 ? peer.trust.clientBehind(peer.address, forwardedFor) : peer.address,
    upgrade: upgrading ? incoming.headers.upgrade?.toLowerCase() : undefined,
  };
  return { arrival, refusal };
}
