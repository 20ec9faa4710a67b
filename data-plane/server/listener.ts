import http from 'node:http';
import net, { type Socket } from 'node:net';
import type { Http2SecureServer, ServerHttp2Session } from 'node:http2';
import { messageOf } from '../../shared/errors.ts';
import { listen } from '../../shared/listen.ts';
import type { Logger } from '../../shared/log.ts';
import { type CertificateFiles, followCertificate, readCertificate } from './certificate.ts';
import { REQUEST_TIMEOUT } from './client-body.ts';
import type { Dispatcher } from './dispatcher.ts';
import { Http1Server } from './http1/server.ts';
import { dispatchEvents, refuseConnection } from './node/events.ts';
import { IncomingRequest } from './node/request.ts';
import { KEEP_ALIVE_MS } from './transport.ts';

const MAX_HEADER_BYTES = 64 * 1024;
/** Connections that bring no request cost memory too. */
const SPARE_CONNECTIONS = 20_000;
const MAX_HTTP2_STREAMS = 250;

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
  dispatchEvents(server, dispatcher);
  if (dispatcher.httpEngine === 'fast')
    putFastPathFirst(server, secure ? 'secureConnection' : 'connection', dispatcher);
  function forget(this: Socket): void {
    sockets.delete(this);
  }
  server.on('connection', (socket: Socket) => sockets.add(socket.on('close', forget)));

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

/** Node's own listeners for `event` then get only the connections that the fast path hands over. */
function putFastPathFirst(server: net.Server, event: string, dispatcher: Dispatcher): void {
  const listeners = server.listeners(event) as ((socket: Socket) => void)[];
  const handOver = (socket: Socket): void => listeners.forEach((listener) => listener.call(server, socket));
  const fast = new Http1Server({
    clientTimeoutMs: dispatcher.clientTimeoutMs,
    receive: (request, response) => dispatcher.receive(request, response),
    handOver,
    onSilence: (socket) => refuseConnection(dispatcher, REQUEST_TIMEOUT, socket),
  });
  server.removeAllListeners(event).on(event, (socket: Socket) => {
    if ('alpnProtocol' in socket && socket.alpnProtocol === 'h2') handOver(socket);
    else fast.accept(socket);
  });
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
