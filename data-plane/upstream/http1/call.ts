import { type Duplex, Readable } from 'node:stream';
import type { Dispatcher } from 'undici';
import { codeOf } from '../../../shared/errors.ts';
import { type Body, type BodySink, type BodyStream, isStream } from '../../exchange/body.ts';
import { UpstreamError } from '../../exchange/errors.ts';
import { connectionTokens, HeaderMap } from '../../exchange/headers.ts';
import { hasNoBody, type Reply } from '../../exchange/reply.ts';
import { noteStreamed } from '../heap.ts';
import type { Pool, PooledConnection, PoolWaiter } from './pool.ts';

/** How much of a reply is taken in before anyone reads it. */
const HELD_BYTES = 64 * 1024;
const NOTHING = Buffer.alloc(0);
const UNWANTED = new Error('the reply is no longer wanted');

export interface CallRequest {
  readonly method: string;
  /** With the query. */
  readonly path: string;
  /** Name, value, name, value. */
  readonly headers: string[];
  readonly body: Body;
  readonly upgrade: string | undefined;
  /** Milliseconds to wait for the reply's headers; 0 for ever. */
  readonly responseTimeout: number;
  /** Reply headers that are not passed on, in lower case. */
  readonly hopByHop: ReadonlySet<string>;
}

/** Hears `onReply` or `onFailure`, once. After a reply it hears `onOver`, once. */
export interface CallListener {
  /** With a 101, `tunnel` is the connection, which is now the listener's to close. */
  onReply(reply: Reply, tunnel?: Duplex): void;
  /** `stale`: a connection that had served before ended without a byte of this reply. */
  onFailure(error: Error, stale: boolean): void;
  onOver(): void;
}

/** One request on one connection, and then the body of its reply. The `on...` methods are undici's callbacks. */
export class UpstreamCall implements PoolWaiter, BodyStream, Dispatcher.DispatchHandler {
  length: number | undefined = undefined;
  private stage: 'unsent' | 'sent' | 'answering' | 'replied' = 'unsent';
  private outcome: 'complete' | Error | undefined = undefined;
  private connection: PooledConnection | undefined = undefined;
  private upload: Readable | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private resumeSocket: (() => void) | undefined = undefined;
  private readonly held: Buffer[] = [];
  private heldBytes = 0;
  private sink: BodySink | undefined = undefined;
  private sinkTold = false;

  constructor(
    private readonly pool: Pool,
    private readonly request: CallRequest,
    private readonly listener: CallListener,
  ) {}

  use(connection: PooledConnection): void {
    this.connection = connection;
    const { method, path, headers, body, upgrade } = this.request;
    if (isStream(body)) this.upload = this.uploadOf(body);
    // A server name that never changes keeps undici from reconnecting for each Host; the connector picks the real one.
    const options = { method, path, headers, body: this.upload ?? (body as Buffer), upgrade, servername: 'upstream' };
    connection.client.dispatch(options, this);
  }

  abort(reason: Error): void {
    this.end(reason, false);
  }

  onConnect(): void {
    if (this.outcome !== undefined) return;
    this.stage = 'sent';
    const { responseTimeout } = this.request;
    if (responseTimeout > 0) this.timer ??= setTimeout(() => this.onTimeout(), responseTimeout);
  }

  onResponseStarted(): void {
    this.stage = 'answering';
  }

  onHeaders(status: number, raw: Buffer[], resume: () => void): boolean {
    if (status < 200 || this.outcome !== undefined) return true;
    this.resumeSocket = resume;
    const headers = this.accept(raw);
    const length = headers.get('content-length');
    if (length !== undefined) this.length = Number(length);
    const body = hasNoBody(this.request.method, status) ? undefined : this;
    this.listener.onReply({ status, headers, body, local: false });
    return true;
  }

  onUpgrade(status: number, raw: Buffer[] | string[] | null, socket: Duplex): void {
    socket.on('error', () => socket.destroy());
    if (this.outcome !== undefined) return void socket.destroy();
    const headers = this.accept(raw as Buffer[], 'upgrade');
    this.listener.onReply({ status, headers, body: undefined, local: false }, socket);
    this.end(UNWANTED, false); // The socket has left its connection, which is of no further use.
  }

  onData(chunk: Buffer): boolean {
    if (chunk.length === 0 || this.outcome !== undefined) return true;
    noteStreamed(chunk.length);
    if (this.sink && this.held.length === 0) return this.sink.write(chunk);
    this.held.push(chunk);
    this.heldBytes += chunk.length;
    return !this.sink && this.heldBytes <= HELD_BYTES;
  }

  onComplete(): void {
    this.end('complete', false);
  }

  onError(error: Error): void {
    if (codeOf(error) === 'UND_ERR_INVALID_ARG') return this.abort(error); // A filter's doing, not the upstream's.
    const unanswered = this.stage === 'unsent' || this.stage === 'sent';
    const stale = unanswered && this.connection !== undefined && this.connection.uses > 0;
    this.end(new UpstreamError(this.stage === 'unsent' ? 'unreachable' : 'reset', error), stale);
  }

  whole(): Buffer | undefined {
    if (this.outcome !== 'complete' || this.sink) return undefined;
    return this.held.length > 1 ? Buffer.concat(this.held) : (this.held[0] ?? NOTHING);
  }

  pipeTo(sink: BodySink): void {
    this.sink = sink;
    this.resume();
  }

  resume(): void {
    if (this.sink === undefined) return;
    for (let chunk = this.held.shift(); chunk; chunk = this.held.shift()) if (!this.sink.write(chunk)) return;
    if (this.outcome === undefined) this.resumeSocket?.();
    else this.tellSink();
  }

  cancel(): void {
    this.sinkTold = true;
    this.abort(UNWANTED);
  }

  private accept(raw: readonly Buffer[], except?: string): HeaderMap {
    this.stage = 'replied';
    clearTimeout(this.timer);
    this.timer = undefined;
    const headers = new HeaderMap();
    let named: string[] | undefined;
    for (let at = 0; at < raw.length; at += 2) {
      const name = (raw[at] as Buffer).toString('latin1');
      const value = (raw[at + 1] as Buffer).toString('latin1');
      const key = name.toLowerCase();
      if (key === 'connection' && value !== 'keep-alive') named = [...(named ?? []), ...connectionTokens(value)];
      if (key === except || !this.request.hopByHop.has(key)) headers.append(name, value);
    }
    if (named) for (const name of named) if (name !== except) headers.delete(name);
    return headers;
  }

  private onTimeout(): void {
    const awaitsClient = this.upload?.readableFlowing && !this.upload.readableEnded;
    if (awaitsClient) this.timer?.refresh();
    else this.abort(new UpstreamError('timeout', `no reply in ${this.request.responseTimeout} ms`));
  }

  private end(outcome: 'complete' | Error, stale: boolean): void {
    if (this.outcome !== undefined) return;
    this.outcome = outcome;
    clearTimeout(this.timer);
    if (this.connection === undefined) this.pool.stopWaiting(this);
    else if (outcome === 'complete') this.pool.release(this.connection);
    else this.pool.discard(this.connection);

    if (outcome !== 'complete' && this.stage !== 'replied') return this.listener.onFailure(outcome, stale);
    this.listener.onOver();
    if (this.held.length === 0 || outcome !== 'complete') this.tellSink();
  }

  private tellSink(): void {
    if (this.sink === undefined || this.sinkTold) return;
    this.sinkTold = true;
    if (this.outcome instanceof Error) this.sink.fail(this.outcome);
    else this.sink.end();
  }

  /** undici first reads once it is connected, so the body of a request that was never sent stays whole. */
  private uploadOf(body: BodyStream): Readable {
    let started = false;
    const upload = new Readable({
      highWaterMark: HELD_BYTES,
      read: () => {
        if (started) return body.resume();
        started = true;
        body.pipeTo({
          write: (chunk) => {
            this.timer?.refresh();
            noteStreamed(chunk.length);
            return upload.push(chunk);
          },
          end: () => void upload.push(null),
          fail: (error) => this.abort(error),
        });
      },
      destroy: (_error, done) => {
        if (started && !upload.readableEnded) body.cancel();
        done(null);
      },
    });
    return upload;
  }
}
