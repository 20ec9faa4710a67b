import type { Socket } from 'node:net';
import { ClientConnection, type ConnectionOwner, type Http1Options } from './connection.ts';

const SWEEP_MS = 250;

/** The fast path's connections. One timer serves them all, so that a request needs none. */
export class Http1Server implements ConnectionOwner {
  private readonly connections = new Set<ClientConnection>();
  private sweeper: NodeJS.Timeout | undefined = undefined;
  /** Time is counted in sweeps, so that a stalled event loop is not held against clients. */
  private sweeps = 0;

  constructor(readonly options: Http1Options) {}

  accept(socket: Socket): void {
    this.connections.add(new ClientConnection(socket, this));
    this.sweeper ??= setInterval(() => this.sweep(), SWEEP_MS).unref();
  }

  deadlineIn(ms: number): number {
    return this.sweeps + Math.ceil(ms / SWEEP_MS) + 1;
  }

  forget(connection: ClientConnection): void {
    this.connections.delete(connection);
  }

  private sweep(): void {
    const now = ++this.sweeps;
    for (const connection of this.connections) if (connection.deadline === now) connection.expire();
    if (this.connections.size > 0) return;
    clearInterval(this.sweeper);
    this.sweeper = undefined;
  }
}
