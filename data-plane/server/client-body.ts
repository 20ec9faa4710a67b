import type { Readable } from 'node:stream';
import type { BodySink, BodyStream } from '../exchange/body.ts';
import { CLIENT_LEFT, GatewayError } from '../exchange/errors.ts';

export const REQUEST_TIMEOUT = new GatewayError(408, 'request_timeout', 'The request did not arrive in time');

/** The body of a client's request. Nothing is read, and no `100 Continue` is sent, until someone wants it. */
export class ClientBody implements BodyStream {
  /** Whether the client may now be silent for any time. */
  mayIdle: (() => boolean) | undefined = undefined;
  private sink: BodySink | undefined = undefined;
  private started = false;
  private outcome: 'complete' | Error | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;

  constructor(
    private readonly incoming: Readable,
    readonly length: number | undefined,
    /** The longest silence. */
    private readonly timeoutMs: number,
    private readonly invite: (() => void) | undefined,
  ) {}

  pipeTo(sink: BodySink): void {
    this.sink = sink;
    if (this.outcome !== undefined) return this.tellSink();
    if (this.started) return this.resume();
    this.started = true;
    this.invite?.();
    this.timer = setTimeout(() => this.onSilence(), this.timeoutMs);
    this.incoming.on('data', (chunk: Buffer) => this.onData(chunk)).on('end', () => this.settle('complete'));
  }

  resume(): void {
    if (this.outcome === undefined) this.timer?.refresh();
    this.incoming.resume();
  }

  /** The rest is read and dropped, so that a client that is still sending gets to read its answer. */
  cancel(): void {
    this.sink = undefined;
    this.settle(new GatewayError(500, 'body_consumed', 'The request body was already used'));
    this.incoming.resume();
  }

  /** For the transport, when the exchange is over. */
  close(): void {
    this.settle(CLIENT_LEFT);
    this.cancel();
  }

  private onData(chunk: Buffer): void {
    if (this.outcome !== undefined) return;
    this.timer?.refresh();
    if (this.sink?.write(chunk) === false) this.incoming.pause();
  }

  private onSilence(): void {
    // While paused, it is the upstream that is slow; `resume` starts the timer again.
    if (!this.incoming.isPaused() && !this.mayIdle?.()) this.settle(REQUEST_TIMEOUT);
  }

  private settle(outcome: 'complete' | Error): void {
    if (this.outcome !== undefined) return;
    this.outcome = outcome;
    clearTimeout(this.timer);
    this.tellSink();
  }

  private tellSink(): void {
    if (this.outcome instanceof Error) this.sink?.fail(this.outcome);
    else this.sink?.end();
  }
}
