import type { ClientHttp2Stream } from 'node:http2';
import type { BodySink } from '../../exchange/body.ts';
import { noteStreamed } from '../../wire/heap.ts';

/** Passes a reply's body on at the pace of its reader. */
export class Http2Download {
  private readonly held: Buffer[] = [];
  private sink: BodySink | undefined = undefined;
  private sinkIsFull = false;
  private outcome: 'complete' | Error | undefined = undefined;

  constructor(private readonly stream: ClientHttp2Stream) {
    stream.pause().on('data', (chunk: Buffer) => this.onData(chunk));
  }

  pipeTo(sink: BodySink): void {
    this.sink = sink;
    this.resume();
  }

  resume(): void {
    if (this.sink === undefined) return;
    this.sinkIsFull = false;
    for (let chunk = this.held.shift(); chunk; chunk = this.held.shift()) {
      if ((this.sinkIsFull = this.sink?.write(chunk) === false)) return;
    }
    if (this.outcome === undefined) this.stream.resume();
    else this.tellSink();
  }

  cancel(): void {
    this.sink = undefined;
  }

  /** Node drops a stream's unread bytes when its connection closes, even after the last one. False if it has. */
  takeRest(): boolean {
    while (this.stream.read() !== null);
    return this.stream.readableLength === 0;
  }

  settle(outcome: 'complete' | Error): void {
    this.outcome = outcome;
    if (this.held.length === 0 || outcome !== 'complete') this.tellSink();
  }

  private onData(chunk: Buffer): void {
    if (this.outcome !== undefined) return;
    noteStreamed(chunk.length);
    if (this.sink === undefined || this.sinkIsFull) this.held.push(chunk);
    else if ((this.sinkIsFull = !this.sink.write(chunk))) this.stream.pause();
  }

  private tellSink(): void {
    const { sink, outcome } = this;
    this.sink = undefined;
    if (outcome instanceof Error) sink?.fail(outcome);
    else sink?.end();
  }
}

/**
 * Node also ends a stream that was reset, and after a reset with NO_ERROR nothing tells the two apart. But only
 * END_STREAM pushes the end while the stream is still open. `listener` runs after the events for head and trailers.
 */
export function onEndStream(stream: ClientHttp2Stream, listener: () => void): void {
  const push = stream.push.bind(stream);
  stream.push = (chunk: unknown): boolean => {
    if (chunk === null && !stream.closed) process.nextTick(listener);
    return push(chunk);
  };
}
