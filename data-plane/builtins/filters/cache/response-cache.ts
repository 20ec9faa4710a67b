import { createHash } from 'node:crypto';
import { stringify } from 'lossless-json';
import { LRUCache } from 'lru-cache';
import {
  credentialNames,
  type Exchange,
  type Handler,
  type HeaderMap,
  isSensitiveName,
  mediaTypeOf,
  type Reply,
  tryBuffering,
} from '../../../sdk/index.ts';

const STORED_STATUSES = new Set([200, 206, 301]);
const ALWAYS_IN_KEY = new Set(['host', 'accept-encoding', 'range', 'if-range']);
const ENDLESS_TYPE = /event-stream|ndjson|stream\+json|x-mixed-replace/;
const ENTRY_OVERHEAD_BYTES = 512;
/** Set while a cache is at work, so that the gateway-wide one leaves a route's own alone. */
const IN_A_CACHE = Symbol('in a cache');

interface Stored {
  readonly status: number;
  readonly headers: HeaderMap;
  readonly body: Buffer | undefined;
  readonly expiresAt: number;
}

const itemsOf = (headers: HeaderMap, name: string): string[] =>
  headers
    .getAll(name)
    .flatMap((line) => line.split(',').map((item) => item.trim()))
    .filter(Boolean);

const says = (headers: HeaderMap, directive: RegExp): boolean =>
  itemsOf(headers, 'cache-control').some((item) => directive.test(item));

function mayUseCache({ request, arrival, principal, dryRun, attributes }: Exchange): boolean {
  if (dryRun || request.method !== 'GET' || request.body || arrival.upgrade || attributes.has(IN_A_CACHE)) return false;
  // A caller who was let in without a name cannot be told from the next.
  return principal?.name !== '' && !says(request.headers, /^(private|no-store|no-cache)\b/i);
}

function mayStore(reply: Reply): boolean {
  const { status, headers, local } = reply;
  if (local || !STORED_STATUSES.has(status) || headers.has('set-cookie') || ENDLESS_TYPE.test(mediaTypeOf(reply)))
    return false;
  return !says(headers, /^(private|no-store)\b/i) && !itemsOf(headers, 'vary').includes('*');
}

const digest = (parts: unknown): string =>
  createHash('sha256')
    .update(stringify(parts) ?? '')
    .digest('base64');

/** The URL, and all that says who is asking. */
function keyOf(exchange: Exchange, owner: string): string {
  const { arrival, request, principal } = exchange;
  const credentials = credentialNames(exchange);
  const lines: string[] = [];
  request.headers.forEach((key, value) => {
    if (ALWAYS_IN_KEY.has(key) || isSensitiveName(key) || credentials.has(key)) lines.push(key, value);
  });
  return digest([owner, arrival.scheme, arrival.path, arrival.query, request.path, request.query, principal, lines]);
}

function setMaxAge(headers: HeaderMap, msLeft: number): void {
  const seconds = Math.max(0, Math.floor(msLeft / 1000));
  const kept = itemsOf(headers, 'cache-control').filter(
    (item) => !/^(max-age|no-cache|no-store|must-revalidate)\b/i.test(item),
  );
  const demands = seconds === 0 ? ['no-cache', 'must-revalidate'] : [];
  headers.set('Cache-Control', [...kept, `max-age=${seconds}`, ...demands].join(', '));
}

export class ResponseCache {
  /** Under a request's key: the headers that its replies vary by. Under that key and their values: a reply. */
  private readonly entries: LRUCache<string, Stored | readonly string[]>;

  constructor(
    private readonly ttlMs: number,
    private readonly maxBytes: number,
  ) {
    this.entries = new LRUCache({ maxSize: maxBytes, ttl: ttlMs });
  }

  async serve(exchange: Exchange, next: Handler, { owner, limit }: { owner: string; limit: number }): Promise<Reply> {
    if (!mayUseCache(exchange)) return next(exchange);
    const [key, asked] = [keyOf(exchange, owner), exchange.request.headers.clone()];
    const variantKey = (vary: readonly string[]): string =>
      key + digest(vary.map((name) => [name, asked.getAll(name)]));
    const knownVary = this.entries.get(key) as readonly string[] | undefined;
    const stored = knownVary && (this.entries.get(variantKey(knownVary)) as Stored | undefined);
    if (stored) return replyFrom(stored, exchange);

    const { forwards } = exchange;
    exchange.attributes.set(IN_A_CACHE, true);
    const reply = await (async () => next(exchange))().finally(() => exchange.attributes.delete(IN_A_CACHE));
    // A fallback's answer must not outlast the failure, and another route's must not get past that route's guards.
    if (!mayStore(reply) || exchange.fallbackCause || exchange.forwards > forwards) return reply;
    if ((await tryBuffering(exchange, reply, Math.min(limit, this.maxBytes))) !== 'held') return reply;

    const { status, headers } = reply;
    const body = reply.body as Buffer | undefined;
    for (const name of ['pragma', 'expires']) headers.delete(name);
    // A cache in front of the gateway does not know that the reply is one user's.
    if (exchange.principal && !says(headers, /^public\b/i)) headers.append('Cache-Control', 'private');
    setMaxAge(headers, this.ttlMs);
    const vary = itemsOf(headers, 'vary');
    const size = ENTRY_OVERHEAD_BYTES + (body?.length ?? 0) + headers.toLines().join('').length;
    this.entries.set(key, vary, { size: ENTRY_OVERHEAD_BYTES });
    this.entries.set(
      variantKey(vary),
      { status, headers: headers.clone(), body, expiresAt: Date.now() + this.ttlMs },
      { size },
    );
    return reply;
  }
}

function replyFrom({ status, headers: storedHeaders, body, expiresAt }: Stored, exchange: Exchange): Reply {
  const headers = storedHeaders.clone();
  setMaxAge(headers, expiresAt - Date.now());
  // CORS headers are right already, since replies vary by Origin. Rate limit headers are this request's own.
  exchange.replyHeaders.forEach((key, value, name) => {
    if (key !== 'vary' && !key.startsWith('access-control-')) headers.set(name, value);
  });
  return { status, headers, body, local: false };
}
