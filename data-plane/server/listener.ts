import http, { type IncomingMessage, ServerResponse, STATUS_CODES } from 'node:http';
import net, { type Socket } from 'node:net';
import type { Http2SecureServer, ServerHttp2Session } from 'node:http2';
import { codeOf, messageOf } from '../../shared/errors.ts';
import { listen } from '../../shared/listen.ts';
import type { Logger } from '../../shared/log.ts';
import { GatewayError } from '../exchange/errors.ts';
import { type CertificateFiles, followCertificate, readCertificate } from './certificate.ts';
import { REQUEST_TIMEOUT } from './client-body.ts';
import type { Dispatcher } from './dispatcher.ts';
import { IncomingRequest } from './tunnel.ts';

const MAX_HEADER_BYTES = 64 * 1024;
/** Longer than the 60 seconds of nginx and most load balancers, so that they close an idle connection first. */
const KEEP_ALIVE_MS = 75_000;
/** Connections that bring no request cost memory too. */
const SPARE_CONNECTIONS = 20_000;
const MAX_HTTP2_STREAMS = 250;

const MALFORMED = new GatewayError(400, 'malformed_request', 'The request is not valid HTTP');
const CLIENT_ERRORS = new Map([
  ['HPE_HEADER_OVERFLOW', new GatewayError(431, 'headers_too_large', 'The request headers are too large')],
  ['ERR_HTTP_REQUEST_TIMEOUT', REQUEST_TIMEOUT],
]);

export interface ListenerOptions {
  readonly host: string;
  readonly port: number;
  /** The flag that sets the port, for error messages. */
  readonly flag: string;
  readonly tls?: CertificateFiles;
}

export interface Listener {
  /** Takes no more connections, and leaves the open ones alone. */
  stopAccepting(): void;
  connections(): number;
  closeConnections(): void;
}

export async function startListener(options: ListenerOptions, dispatcher: Dispatcher, log: Logger): Promise<Listener> {
  const { tls } = options;
  const sessions = new Set<ServerHttp2Session>();
  const sockets = new Set<Socket>();
  const secure = tls && (await createSecureServer(tls, dispatcher.clientTimeoutMs, sessions));
  // For HTTP/1.1 a secure server reads the same fields and sends the same events as a plain one.
  const server = (secure ?? http.createServer({ IncomingMessage: IncomingRequest })) as http.Server;
  Object.assign(server, {
    maxHeaderSize: MAX_HEADER_BYTES,
    maxConnections: dispatcher.maxRequests + SPARE_CONNECTIONS,
    keepAliveTimeout: KEEP_ALIVE_MS,
    headersTimeout: dispatcher.clientTimeoutMs,
    requestTimeout: 0, // An upload may take any time, as long as it keeps moving.
    connectionsCheckingInterval: Math.min(dispatcher.clientTimeoutMs / 2, 5000),
  });
  server.on('connection', (socket: Socket) => sockets.add(socket.once('close', () => sockets.delete(socket))));
  server.on('request', (incoming, response) => dispatcher.receive(incoming, response));
  server.on('checkContinue', (incoming, response) => dispatcher.receive(incoming, response, 'continue'));
  server.on('upgrade', (incoming, socket: Socket, head) => receiveUpgrade(dispatcher, incoming, socket, head));
  server.on('clientError', (error, socket: Socket) => refuseMalformed(dispatcher, error, socket));

  await listen(server, options.host, options.port, options.flag);
  server.on('error', (error) => log.error({ cause: messageOf(error) }, 'a connection could not be accepted'));
  const stopFollowing = secure && followCertificate(tls, (renewed) => secure.setSecureContext(renewed), log);
  return {
    stopAccepting() {
      stopFollowing?.();
      // The HTTP server's own close would cut idle connections that a request may already be on its way to.
      net.Server.prototype.close.call(server);
      for (const session of sessions) session.close();
    },
    connections: () => sockets.size,
    closeConnections: () => sockets.forEach((socket) => socket.destroy()),
  };
}

async function createSecureServer(
  files: CertificateFiles,
  handshakeTimeout: number,
  sessions: Set<ServerHttp2Session>,
): Promise<Http2SecureServer> {
  const http2 = await import('node:http2');
  const server = http2.createSecureServer({
    ...(await readCertificate(files)),
    allowHTTP1: true,
    Http1IncomingMessage: IncomingRequest,
    handshakeTimeout,
    noDelay: true,
    settings: { maxConcurrentStreams: MAX_HTTP2_STREAMS, maxHeaderListSize: MAX_HEADER_BYTES },
  });
  return server.on('session', (session) => {
    sessions.add(session.once('close', () => sessions.delete(session)));
    session.setTimeout(KEEP_ALIVE_MS, () => session.close());
  });
}

/** Node hands over the bare socket. With a response of its own, a refusal is written like any other reply. */
function receiveUpgrade(dispatcher: Dispatcher, incoming: IncomingMessage, socket: Socket, head: Buffer): void {
  socket.on('error', () => socket.destroy());
  if (head.length > 0) socket.unshift(head);
  const response = new ServerResponse(incoming);
  try {
    response.assignSocket(socket);
  } catch {
    return void socket.destroy(); // Pipelined behind a reply that is still being written.
  }
  response.shouldKeepAlive = false;
  response.once('finish', () => socket.destroySoon());
  socket.on('drain', () => response.emit('drain'));
  socket.once('end', () => socket.bytesWritten > 0 || socket.destroy());
  dispatcher.receive(incoming, response, 'upgrade');
}

function refuseMalformed(dispatcher: Dispatcher, error: Error, socket: Socket): void {
  const code = codeOf(error) ?? '';
  const refusal = CLIENT_ERRORS.get(code) ?? (code.startsWith('HPE_') ? MALFORMED : undefined);
  const isReplying = (socket as { _httpMessage?: ServerResponse | null })._httpMessage?.headersSent;
  if (refusal === undefined || !socket.writable || isReplying) return void socket.destroy();
  const { status, headers, body } = dispatcher.replyToMalformed(refusal);
  let head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nConnection: close\r\nContent-Length: ${body?.length}\r\n`;
  headers.forEach((_, value, name) => (head += `${name}: ${value}\r\n`));
  socket.end(Buffer.concat([Buffer.from(`${head}\r\n`), body as Buffer]), () => socket.destroy());
}
