import type { ClientHttp2Stream, OutgoingHttpHeaders } from 'node:http2';
import { type BodySink, type BodyStream, isStream } from '../../exchange/body.ts';
import { UpstreamError } from '../../exchange/errors.ts';
import { HeaderMap } from '../../exchange/headers.ts';
import { hasNoBody } from '../../exchange/reply.ts';
import { checkField } from '../../wire/fields.ts';
import { noteStreamed } from '../../wire/heap.ts';
import { http2, http2Headers } from '../../wire/http2.ts';
import { type CallListener, type CallRequest, checkRequestLine, type UploadListener } from '../call.ts';
import type { Http2Connection, Http2Pool, Http2Waiter } from './pool.ts';
import { Http2Upload } from './upload.ts';

const UNWANTED = new Error('the reply is no longer wanted');
const [END_STREAM, REFUSED_STREAM, CANCEL] = [1, 7, 8];

/** One request on one HTTP/2 stream, and then the body of its reply. */
export class Http2Call implements Http2Waiter, UploadListener, BodyStream {
  length: number | undefined = undefined;
  private head: OutgoingHttpHeaders = {};
  private connection: Http2Connection | undefined = undefined;
  private stream: ClientHttp2Stream | undefined = undefined;
  private upload: Http2Upload | undefined = undefined;
  private timer: NodeJS.Timeout | undefined = undefined;
  private replied = false;
  private outcome: 'complete' | Error | undefined = undefined;
  private sink: BodySink | undefined = undefined;
  private sinkTold = false;
  /** Node's `close` would first end an unfinished body as if it were whole. A signal only resets the stream. */
  private reset: AbortController | undefined = undefined;

  constructor(
    private readonly pool: Http2Pool,
    private readonly request: CallRequest,
    private readonly listener: CallListener,
  ) {}

  start(): void {
    try {
      this.head = requestHeaders(this.request, this.pool.origin);
    } catch (error) {
      return this.abort(error as Error); // A filter's doing, not the upstream's.
    }
    this.pool.acquire(this);
  }

  use(connection: Http2Connection): void {
    const { body, responseTimeout } = this.request;
    this.connection = connection;
    if (isStream(body)) this.reset = new AbortController();
    let stream: ClientHttp2Stream;
    try {
      stream = connection.session.request(this.head, { endStream: body === undefined, signal: this.reset?.signal });
    } catch (error) {
      return this.abort(error as Error);
    }
    this.stream = stream;
    stream.on('response', (_headers: unknown, flags: number, lines?: string[]) => this.onHead(lines ?? [], flags));
    stream.on('error', (error) => this.onBroken(error)).on('close', () => this.onBroken('the stream was reset'));
    if (responseTimeout > 0) this.timer = setTimeout(() => this.onTimeout(), responseTimeout);
    if (isStream(body)) body.pipeTo((this.upload = new Http2Upload(stream, body, this)));
    else if (body !== undefined) stream.end(body);
  }

  abort(reason: Error): void {
    if (!this.finish(reason)) return;
    this.upload?.stop();
    if (this.replied) this.tellAll();
    else this.listener.onFailure(reason, false);
  }

  onUploadProgress(): void {
    this.timer?.refresh();
  }

  pipeTo(sink: BodySink): void {
    const isFirst = this.sink === undefined;
    this.sink = sink;
    if (this.outcome !== undefined) return this.tellSink();
    if (isFirst) this.stream?.on('data', (chunk: Buffer) => this.onData(chunk)).on('end', () => this.onEnd());
    this.resume();
  }

  resume(): void {
    if (this.sink !== undefined) this.stream?.resume();
  }

  cancel(): void {
    this.sinkTold = true;
    this.abort(UNWANTED);
  }

  private onHead(lines: string[], flags: number): void {
    if (this.outcome !== undefined) return;
    const { method, hopByHop } = this.request;
    const headers = new HeaderMap(lines);
    const status = Number(headers.get(':status'));
    const declared = headers.get('content-length');
    const isAll = (flags & END_STREAM) !== 0 || hasNoBody(method, status);
    const trailers = new HeaderMap();
    headers.deleteWhere((key) => key.startsWith(':') || hopByHop.has(key));
    if (declared !== undefined) this.length = Number(declared);
    this.stream?.on('trailers', (_headers: unknown, _flags: number, received?: string[]) =>
      new HeaderMap(received).forEach((key, value) => trailers.append(key, value)),
    );
    this.replied = true;
    this.upload?.forgetSent();
    clearTimeout(this.timer);
    this.timer = undefined;
    this.listener.onReply({ status, headers, body: isAll ? undefined : this, local: false, trailers });
    if (isAll) this.complete();
  }

  private onData(chunk: Buffer): void {
    noteStreamed(chunk.length);
    if (this.outcome === undefined && this.sink?.write(chunk) === false) this.stream?.pause();
  }

  /** Node also ends a stream that was cancelled, or whose connection was lost. */
  private onEnd(): void {
    if (this.stream?.rstCode) this.onBroken('the stream was reset');
    else this.complete();
  }

  private complete(): void {
    if (!this.finish('complete')) return;
    this.upload?.stop();
    this.tellAll();
  }

  private onBroken(cause: Error | string): void {
    if (this.outcome !== undefined) return;
    const error = new UpstreamError('reset', cause);
    const wasRefused = !this.replied && this.stream?.rstCode === REFUSED_STREAM;
    const body = wasRefused ? this.upload?.rewind() : undefined;
    if (!wasRefused || (this.upload && body === undefined)) return this.abort(error);
    this.finish(error);
    this.listener.onRefused(error, body);
  }

  private onTimeout(): void {
    if (this.upload?.awaitsClient) this.timer?.refresh();
    else this.abort(new UpstreamError('timeout', `no reply in ${this.request.responseTimeout} ms`));
  }

  /** False if the call was over already. */
  private finish(outcome: 'complete' | Error): boolean {
    if (this.outcome !== undefined) return false;
    this.outcome = outcome;
    clearTimeout(this.timer);
    const { connection, stream } = this;
    if (connection === undefined) this.pool.stopWaiting(this);
    else this.pool.release(connection);
    if (stream === undefined || stream.destroyed) return true;
    stream.resume(); // Node lets go of a stream only once it has been read.
    if (stream.closed || (outcome === 'complete' && stream.writableFinished)) return true;
    if (stream.writableEnded) stream.close(CANCEL);
    else this.reset?.abort();
    return true;
  }

  private tellAll(): void {
    this.listener.onOver(this.outcome instanceof UpstreamError);
    this.tellSink();
  }

  private tellSink(): void {
    if (this.sink === undefined || this.sinkTold) return;
    this.sinkTold = true;
    if (this.outcome instanceof Error) this.sink.fail(this.outcome);
    else this.sink.end();
  }
}

function requestHeaders(request: CallRequest, origin: URL): OutgoingHttpHeaders {
  const { method, path, headers: lines, body } = request;
  checkRequestLine(request);
  const headers = http2Headers(lines);
  const given = new HeaderMap(lines);
  Object.assign(headers, {
    ':method': method,
    ':path': path,
    ':authority': checkField('host', given.get('host') ?? origin.host),
  });
  if (given.has('te')) headers.te = 'trailers';
  if (body?.length !== undefined) headers['content-length'] = body.length;
  return headers;
}
