// From a Reply to Node's response.
import type { ServerResponse } from 'node:http';
import { type BodySink, type BodyStream, discard, isStream } from '../exchange/body.ts';
import { HeaderMap } from '../exchange/headers.ts';
import { hasNoBody, type Reply } from '../exchange/reply.ts';
import { endSoon } from './last-writes.ts';

const NOTHING = Buffer.alloc(0);
const FRAMING = new Set(['content-length', 'transfer-encoding', 'connection', 'keep-alive']);
const REFUSED_BY_HTTP2 = new Set([...FRAMING, 'upgrade', 'proxy-connection', 'http2-settings', 'te']);

/** Writes the head, and the body if all of it is here. Otherwise gives the body that is still to be sent. */
export function startReply(response: ServerResponse, method: string, reply: Reply): BodyStream | undefined {
  const { status, headers } = reply;
  const body = isStream(reply.body) ? (reply.body.whole?.() ?? reply.body) : reply.body;
  const isHttp2 = response.req.httpVersionMajor === 2;
  const omitted = isHttp2 ? REFUSED_BY_HTTP2 : FRAMING;
  const lines: string[] = [];
  (isHttp2 ? onOneLineEach(headers) : headers).forEach((key, value, name) => {
    if (!omitted.has(key)) lines.push(name, value);
  });
  const bodiless = hasNoBody(method, status);
  // Without a body of its own, the length is that of the body which a GET would have got.
  const length = body === undefined ? (bodiless ? headers.get('content-length') : 0) : body.length;
  // Last, because Node garbles a Content-Disposition that is not ASCII if it follows the length.
  if (length !== undefined && status !== 204) lines.push('Content-Length', String(length));
  response.writeHead(status, lines);

  if (bodiless) discard(body);
  else if (isStream(body)) return body;
  endSoon(response, bodiless ? undefined : (body as Buffer | undefined));
  return undefined;
}

/** Node's HTTP/2 throws if a header such as ETag comes twice. */
function onOneLineEach(headers: HeaderMap): HeaderMap {
  const joined = new HeaderMap();
  headers.forEach((key, value) => {
    if (key === 'set-cookie') joined.append(key, value);
    else if (!joined.has(key)) joined.append(key, headers.getAll(key).join(', '));
  });
  return joined;
}

/** Passes a body on as it arrives, at the pace of the client. */
export class ReplyStream implements BodySink {
  /** Why the reply was cut short. */
  failure: Error | undefined = undefined;
  private stallTimer: NodeJS.Timeout | undefined = undefined;
  private stalled = false;
  private written = false;

  constructor(
    private readonly response: ServerResponse,
    private readonly body: BodyStream,
    /** How long a client may leave its reply unread. */
    private readonly timeoutMs: number,
  ) {}

  start(): void {
    this.response.on('drain', () => {
      this.stalled = false;
      this.body.resume();
    });
    this.body.pipeTo(this);
    // The head goes out at once. Node's flushHeaders would send it as UTF-8.
    if (!this.written) this.write(NOTHING);
  }

  write(chunk: Buffer): boolean {
    this.written = true;
    if (this.response.write(chunk)) return true;
    this.stalled = true;
    this.stallTimer = this.stallTimer?.refresh() ?? setTimeout(() => this.onStall(), this.timeoutMs);
    return false;
  }

  end(): void {
    this.written = true;
    this.response.end();
  }

  /** Only a broken connection tells the client that what it got is not all. */
  fail(error: Error): void {
    this.written = true;
    this.failure = error;
    this.response.destroy(error);
  }

  /** For when the exchange is over. */
  close(): void {
    clearTimeout(this.stallTimer);
    this.body.cancel();
  }

  private onStall(): void {
    if (this.stalled) this.fail(new Error('the client stopped reading'));
  }
}
