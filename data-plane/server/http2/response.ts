import type { OutgoingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { GatewayError } from '../../exchange/errors.ts';
import { GRPC_STATUS } from '../../exchange/grpc.ts';
import { HeaderMap } from '../../exchange/headers.ts';
import { checkField } from '../../wire/fields.ts';
import { http2Headers } from '../../wire/http2.ts';
import type { ResponseListener, ResponseWriter } from '../transport.ts';

const CUT_SHORT = new HeaderMap([
  ...['grpc-status', String(GRPC_STATUS.unavailable)],
  ...['grpc-message', 'reply_cut_short: The call was broken off before its end'],
]);
const TOO_LATE = new HeaderMap([
  ...['grpc-status', String(GRPC_STATUS.deadlineExceeded)],
  ...['grpc-message', 'upstream_timeout: The call did not end in time'],
]);

/** The reply on one HTTP/2 stream. */
export class Http2Response implements ResponseWriter {
  listener: ResponseListener | undefined = undefined;
  readonly hasUnsent = undefined;
  /** It waits for the body: without one it must end the stream itself, which gRPC tells from an empty body. */
  private head: OutgoingHttpHeaders | undefined = undefined;
  private trailers: HeaderMap | undefined = undefined;
  private closed = false;

  constructor(
    private readonly stream: ServerHttp2Stream,
    private readonly isGrpc: boolean,
    /** How long a client may take over the end of its reply, or go on sending after it. */
    private readonly timeoutMs: number,
  ) {
    const close = (): void => this.close();
    // A reset also ends the request's body as if it were whole. `aborted` comes first.
    stream.on('aborted', close).on('error', close).on('close', close);
    // For a HEAD, Node ends the writable side before there is a reply.
    stream.on('finish', () => stream.headersSent && close());
    stream.on('drain', () => this.listener?.onDrain());
  }

  private get isOpen(): boolean {
    const { closed, destroyed, headersSent, writableEnded } = this.stream;
    return !closed && !destroyed && !(headersSent && writableEnded);
  }

  /** A session is ended as a whole, by its listener. */
  closeAfterReply(): void {}

  writeContinue(): void {
    if (this.isOpen && !this.stream.headersSent) this.stream.additionalHeaders({ ':status': 100 });
  }

  writeHead(status: number, headers: HeaderMap, length: number | string | undefined, trailers?: HeaderMap): void {
    if (this.head !== undefined) throw new Error('the response has begun already');
    if (!(status >= 200 && status <= 599)) throw new Error(`HTTP/2 has no status ${status}`);
    const head = http2Headers(headers.toLines());
    head[':status'] = status;
    if (length !== undefined && !this.isGrpc) head['content-length'] = checkField('content-length', String(length));
    this.head = head;
    this.trailers = trailers;
  }

  write(chunk: Buffer): boolean {
    if (!this.sendHead(false)) return false;
    return chunk.length === 0 || this.stream.write(chunk);
  }

  end(last?: Buffer): void {
    const { stream } = this;
    const isEmpty = !last?.length && !this.trailers?.toLines().length;
    if (this.sendHead(isEmpty)) stream.end(last);
    if (stream.destroyed) return;
    const timer = setTimeout(() => stream.destroy(new Error('the client did not finish in time')), this.timeoutMs);
    stream.once('close', () => clearTimeout(timer));
  }

  /** A gRPC client takes a reset for a bug, and UNAVAILABLE for a reason to call again. */
  destroy(error = new Error('the reply failed')): void {
    const canSayWhy = this.isGrpc && this.isOpen && this.trailers !== undefined && !this.stream.writableNeedDrain;
    if (!canSayWhy) return void this.stream.destroy(error);
    this.trailers = error instanceof GatewayError && error.status === 504 ? TOO_LATE : CUT_SHORT;
    this.end();
  }

  /** Says whether a body can follow. */
  private sendHead(endStream: boolean): boolean {
    const { stream } = this;
    if (!this.isOpen || stream.headersSent) return this.isOpen;
    const waitForTrailers = !endStream && this.trailers !== undefined;
    if (waitForTrailers) stream.once('wantTrailers', () => this.sendTrailers());
    try {
      stream.respond(this.head, { endStream, waitForTrailers });
    } catch (error) {
      stream.destroy(error as Error);
    }
    return this.isOpen;
  }

  private sendTrailers(): void {
    try {
      this.stream.sendTrailers(http2Headers(this.trailers?.toLines() ?? []));
    } catch (error) {
      this.stream.destroy(error as Error);
    }
  }

  private close(): void {
    if (this.closed) return;
    this.closed = true;
    this.listener?.onClose();
    this.stream.resume();
  }
}
