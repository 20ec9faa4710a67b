import type { z } from 'zod';
import { cookieValues } from '../exchange/cookies.ts';
import type { Exchange } from '../exchange/exchange.ts';
import { queryValue } from '../exchange/query.ts';
import { arg } from './arg.ts';

/** Reads one value of a request. An empty value counts as none. */
export type RequestValue = (exchange: Exchange) => string | undefined;

export function claimAt(claims: unknown, path: string): unknown {
  if (typeof claims !== 'object' || claims === null) return undefined;
  const members = claims as Record<string, unknown>;
  if (Object.hasOwn(members, path)) return members[path];
  const dot = path.indexOf('.');
  const first = path.slice(0, dot);
  return dot > 0 && Object.hasOwn(members, first) ? claimAt(members[first], path.slice(dot + 1)) : undefined;
}

function claimText(claim: unknown): string | undefined {
  if (typeof claim === 'string') return claim;
  return typeof claim === 'number' || typeof claim === 'bigint' || typeof claim === 'boolean' ? `${claim}` : undefined;
}

const NAMED_SOURCES = new Map<string, (name: string) => RequestValue>([
  ['header', (name) => (exchange) => exchange.request.headers.get(name)],
  ['cookie', (name) => (exchange) => cookieValues(exchange.request.headers, name)[0]],
  ['query', (name) => (exchange) => queryValue(exchange.request.query, name)],
  ['claim', (name) => (exchange) => claimText(claimAt(exchange.principal?.claims, name))],
]);

const PLAIN_SOURCES = new Map<string, RequestValue>([
  ['address', (exchange) => exchange.arrival.clientAddress],
  ['path', (exchange) => exchange.arrival.path],
  ['route', (exchange) => exchange.route?.id],
  ['user', (exchange) => exchange.principal?.name],
]);

function readSource(text: string): RequestValue | undefined {
  const [, kind = '', name = ''] = /^(\w+):\s*(\S+)$/.exec(text) ?? [];
  const read = PLAIN_SOURCES.get(text) ?? NAMED_SOURCES.get(kind)?.(name);
  return read && ((exchange) => read(exchange) || undefined);
}

/** The value type that names a part of a request, for hash keys, subsets and rate limit keys. */
export function requestValue(): z.ZodType<RequestValue, string> {
  const expected = 'header:NAME, cookie:NAME, query:NAME, claim:NAME, address, path, route or user';
  return arg.parsed('request value', expected, readSource);
}
