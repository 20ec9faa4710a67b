import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import type { AddressInfo } from 'node:net';
import { cleanUpLater } from './cleanup.ts';

export interface Asked {
  method?: string;
  headers?: http.OutgoingHttpHeaders;
  body?: string | Buffer;
  /** Sent as a JSON body. */
  json?: unknown;
  /** Sent as a form body. */
  form?: Record<string, string>;
  agent?: http.Agent;
}

function bodyOf({ body, json, form }: Asked) {
  if (json !== undefined) return { body: JSON.stringify(json), type: 'application/json' };
  if (form) return { body: new URLSearchParams(form).toString(), type: 'application/x-www-form-urlencoded' };
  return { body };
}

/** Sends the path exactly as written to a loopback port, and follows no redirect. */
export async function request(port: number, path: string, asked: Asked = {}) {
  const { body, type } = bodyOf(asked);
  const outgoing = http.request({
    host: '127.0.0.1',
    port,
    path,
    method: asked.method ?? (body === undefined ? 'GET' : 'POST'),
    agent: asked.agent ?? false,
    signal: AbortSignal.timeout(45_000),
    headers: {
      ...(type && { 'content-type': type }),
      ...(body !== undefined && { 'content-length': Buffer.byteLength(body) }),
      ...asked.headers,
    },
  });
  const [reply] = (await once(outgoing.end(body), 'response')) as [http.IncomingMessage];
  outgoing.on('error', () => {}); // A server may answer and hang up before the body is sent.
  const bytes = Buffer.concat(await reply.toArray());
  return {
    status: reply.statusCode,
    headers: reply.headers,
    headerLines: reply.headersDistinct,
    bytes,
    body: bytes.toString(),
    get json() {
      return JSON.parse(bytes.toString());
    },
  };
}

/** A loopback server that is closed when the test file ends. */
export async function startServer(listener: http.RequestListener) {
  const server = http.createServer({ maxHeaderSize: 1 << 17 }, listener);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const close = () => {
    server.close();
    server.closeAllConnections();
  };
  cleanUpLater(close);
  return { server, port, url: `http://127.0.0.1:${port}`, close };
}

/** An upstream that records each request in `seen` and answers with it as JSON, under its own name. */
export async function startEcho(name = 'echo') {
  const seen: { name: string; method?: string; url?: string; headers: http.IncomingHttpHeaders; body: string }[] = [];
  const started = await startServer(async (incoming, reply) => {
    const body = Buffer.concat(await incoming.toArray().catch(() => [])).toString();
    const record = { name, method: incoming.method, url: incoming.url, headers: incoming.headers, body };
    seen.push(record);
    reply.setHeader('content-type', 'application/json').end(JSON.stringify(record));
  });
  return { ...started, seen };
}

/** An upstream that speaks HTTP/2 in clear text. */
export async function startHttp2(
  onStream: (stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders) => void,
) {
  const server = http2.createServer({ maxHeaderListPairs: 1000 }).on('stream', (stream, headers) =>
    onStream(
      stream.on('error', () => {}),
      headers,
    ),
  );
  server.on('session', (session) => cleanUpLater(() => session.destroy()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  cleanUpLater(() => server.close());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}
