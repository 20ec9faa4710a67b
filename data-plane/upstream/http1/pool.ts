// undici's own Pool scans all its connections for each request, and cannot say whether one was reused or open a new one
// on demand, which a safe resend needs.
import Client from 'undici/lib/dispatcher/client.js';
import type { buildConnector } from 'undici';
import { GatewayError } from '../../exchange/errors.ts';
import type { ClientOptions } from '../client-options.ts';

/** Shorter than the idle time of common servers, so that we close first. A server's Keep-Alive header overrides it. */
const IDLE_MS = 4000;
const LONGEST_IDLE_MS = 60_000;
const IDLE_MARGIN_MS = 1000;

export interface PooledConnection {
  readonly client: Client;
  readonly expiresAt: number;
  /** Replies completed on its present socket. */
  uses: number;
}

export interface PoolWaiter {
  use(connection: PooledConnection): void;
  abort(reason: Error): void;
}

/** The connections to one address, each carrying one request at a time. */
export class Pool {
  /** The last one used is used first, so that a surplus idles out. */
  private readonly idle: PooledConnection[] = [];
  private readonly waiting = new Map<PoolWaiter, NodeJS.Timeout | undefined>();
  private readonly capacity: number;
  private keepsConnections: boolean;
  size = 0;

  constructor(
    readonly origin: string,
    private readonly options: ClientOptions,
    private readonly connect: buildConnector.connector,
    private readonly onEmpty: () => void,
  ) {
    this.capacity = options.pool.type === 'fixed' ? options.pool.maxConnections : Infinity;
    this.keepsConnections = options.pool.type !== 'disabled';
  }

  acquire(waiter: PoolWaiter, fresh: boolean): void {
    const kept = this.idle.pop();
    if (kept && !fresh && !hasExpired(kept)) return waiter.use(kept);
    if (kept) this.close(kept);
    if (this.size < this.capacity) return waiter.use(this.open());
    const { acquireTimeout } = this.options.pool;
    const giveUp = (): void => waiter.abort(new GatewayError(503, 'pool_exhausted', 'No upstream connection is free'));
    this.waiting.set(waiter, acquireTimeout > 0 ? setTimeout(giveUp, acquireTimeout) : undefined);
  }

  stopWaiting(waiter: PoolWaiter): void {
    clearTimeout(this.waiting.get(waiter));
    this.waiting.delete(waiter);
  }

  release(connection: PooledConnection): void {
    connection.uses++;
    if (!this.keepsConnections) return this.discard(connection);
    this.idle.push(connection);
    if (this.waiting.size > 0) queueMicrotask(() => this.serveNext());
  }

  discard(connection: PooledConnection): void {
    this.close(connection);
    queueMicrotask(() => {
      this.serveNext();
      if (this.size === 0) this.onEmpty();
    });
  }

  /** Closes idle connections now, and the others when their requests end. */
  retire(): void {
    this.keepsConnections = false;
    for (const connection of this.idle.splice(0)) this.discard(connection);
  }

  private serveNext(): void {
    const [next] = this.waiting.keys();
    if (next === undefined || (this.idle.length === 0 && this.size >= this.capacity)) return;
    this.stopWaiting(next);
    this.acquire(next, false);
  }

  private close({ client }: PooledConnection): void {
    this.size--;
    // Not at once: undici may be in the middle of a callback from this very connection.
    queueMicrotask(() => void client.destroy());
  }

  private open(): PooledConnection {
    const { maxIdleTime, maxLifeTime } = this.options.pool;
    const client = new Client(this.origin, {
      connect: this.connect,
      maxHeaderSize: this.options.maxHeaderSize,
      keepAliveTimeout: maxIdleTime || IDLE_MS,
      keepAliveMaxTimeout: maxIdleTime || LONGEST_IDLE_MS,
      keepAliveTimeoutThreshold: IDLE_MARGIN_MS,
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    const connection = { client, uses: 0, expiresAt: maxLifeTime ? performance.now() + maxLifeTime : 0 };
    client.on('connect', () => (connection.uses = 0));
    client.on('disconnect', () => {
      const at = this.idle.indexOf(connection);
      if (at < 0) return;
      this.idle.splice(at, 1);
      this.discard(connection);
    });
    this.size++;
    return connection;
  }
}

function hasExpired({ expiresAt }: PooledConnection): boolean {
  return expiresAt !== 0 && expiresAt < performance.now();
}
