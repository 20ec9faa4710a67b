export interface OpenStream {
  readonly routeId: string | undefined;
  readonly isTunnel: boolean;
  stop(): void;
}

/** Replies and tunnels that may go on for long. A reload leaves them alone, unless it removes their route. */
export class OpenStreams {
  /** With the timer of its drain time, once that runs. */
  private readonly streams = new Map<OpenStream, NodeJS.Timeout | undefined>();
  private routeIds: ReadonlySet<string> = new Set();
  private drainTime: number | undefined;

  get size(): number {
    return this.streams.size;
  }

  add(stream: OpenStream): void {
    this.review(stream);
  }

  delete(stream: OpenStream): void {
    clearTimeout(this.streams.get(stream));
    this.streams.delete(stream);
  }

  followRoutes(routeIds: ReadonlySet<string>, drainTime: number | undefined): void {
    this.routeIds = routeIds;
    this.drainTime = drainTime;
    for (const stream of this.streams.keys()) this.review(stream);
  }

  list(): OpenStream[] {
    return [...this.streams.keys()];
  }

  private review(stream: OpenStream): void {
    const timer = this.streams.get(stream);
    if (this.drainTime !== undefined && stream.routeId !== undefined && !this.routeIds.has(stream.routeId)) {
      this.streams.set(stream, timer ?? setTimeout(() => stream.stop(), this.drainTime));
    } else {
      clearTimeout(timer);
      this.streams.set(stream, undefined);
    }
  }
}
