import type { BodySink, BodyStream } from '../../../sdk/index.ts';

/** Keeps a copy of a body as it flows to its reader, at that reader's pace. */
export class WatchedBody implements BodyStream {
  private readonly chunks: Buffer[] = [];
  private size = 0;

  /** `onOver` is called once: with all of the body, or with undefined if it is over `limit` bytes or given up. */
  constructor(
    private readonly stream: BodyStream,
    private readonly limit: number,
    private onOver: ((whole: Buffer | undefined) => void) | undefined,
  ) {}

  get length(): number | undefined {
    return this.stream.length;
  }

  pipeTo(sink: BodySink): void {
    this.stream.pipeTo({
      write: (chunk) => {
        if ((this.size += chunk.length) > this.limit) this.giveUp();
        // A chunk may be a slice of a far larger buffer, which it would keep alive.
        if (this.onOver) this.chunks.push(Buffer.from(chunk));
        return sink.write(chunk);
      },
      end: () => {
        sink.end();
        this.settle(Buffer.concat(this.chunks));
      },
      fail: (error) => sink.fail(error),
    });
  }

  resume(): void {
    this.stream.resume();
  }

  cancel(): void {
    this.giveUp();
    this.stream.cancel();
  }

  /** The body flows on, and nothing more of it is kept. */
  giveUp(): void {
    this.settle(undefined);
  }

  private settle(whole: Buffer | undefined): void {
    const { onOver } = this;
    this.onOver = undefined;
    this.chunks.length = 0;
    onOver?.(whole);
  }
}
