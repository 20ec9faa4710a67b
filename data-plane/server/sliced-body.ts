import type { BodySink, BodyStream } from '../exchange/body.ts';

/** Bytes in memory, given out at the pace of their reader. */
export class SlicedBody implements BodyStream {
  readonly length: number;
  private sink: BodySink | undefined = undefined;
  private at = 0;

  constructor(
    private readonly bytes: Buffer,
    private readonly sliceBytes: number,
  ) {
    this.length = bytes.length;
  }

  pipeTo(sink: BodySink): void {
    this.sink = sink;
    this.resume();
  }

  resume(): void {
    while (this.at < this.length) {
      if (!this.sink?.write(this.bytes.subarray(this.at, (this.at += this.sliceBytes)))) return;
    }
    const { sink } = this;
    this.sink = undefined;
    sink?.end();
  }

  cancel(): void {
    this.sink = undefined;
  }
}
