// Calls carry no connection id, so this accepts the sockets itself and finds a call's session by its peer.
import { createServer } from 'node:net';
import { type sendUnaryData, Server, ServerCredentials, type ServerUnaryCall, status } from '@grpc/grpc-js';
import { messageOf } from '../../../../shared/errors.ts';
import { listen } from '../../../../shared/listen.ts';
import { MAX_CONTENT_BYTES } from '../../../config/validation.ts';
import type { Domains } from '../../../domains.ts';
import { repeat } from '../../../repeat.ts';
import type { TlsIdentity } from '../../server.ts';
import type { Naming } from '../naming.ts';
import { NACOS_SERVICE, type Payload } from './payload.ts';
import { Requests } from './requests.ts';
import { Session, type Stream } from './connection.ts';

const GRPC_PORT_OFFSET = 1000;
const TEND_MS = 1000;
const MOST_CONNECTIONS = 100_000;
const CHANNEL_OPTIONS = {
  // JSON's escapes can more than double a config.
  'grpc.max_receive_message_length': 3 * MAX_CONTENT_BYTES,
  'grpc.max_concurrent_streams': 1000,
  'grpc.enable_channelz': 0,
};

interface Options {
  readonly host: string;
  /** The HTTP port. */
  readonly port: number;
  readonly portFlag: string;
  readonly tls?: TlsIdentity;
}

/** Resolves with the way to stop. */
export async function serveGrpc(
  domains: Domains,
  naming: Naming,
  { host, port, portFlag, tls }: Options,
): Promise<() => void> {
  const { registry, log } = domains;
  const sessions = new Map<string, Session>();
  const requests = new Requests(domains, naming);

  const grpc = new Server(CHANNEL_OPTIONS);
  grpc.addService(NACOS_SERVICE, {
    request(call: ServerUnaryCall<Payload, Payload>, send: sendUnaryData<Payload>) {
      const session = sessions.get(call.getPeer());
      if (!session) return send({ code: status.UNAVAILABLE });
      requests.answer(call.request, session).then(
        (response) => send(null, response),
        () => send({ code: status.INTERNAL }),
      );
    },
    stream: (stream: Stream) => sessions.get(stream.getPeer())?.attach(stream),
  });
  const injector = grpc.createConnectionInjector(
    tls
      ? ServerCredentials.createSsl(null, [{ cert_chain: tls.cert, private_key: tls.key }])
      : ServerCredentials.createInsecure(),
  );

  const listener = createServer({ noDelay: true }, (socket) => {
    const peer = `${socket.remoteAddress}:${socket.remotePort}`;
    const session = new Session(socket, registry.connect());
    sessions.get(peer)?.close();
    sessions.set(peer, session);
    socket.on('error', () => session.close());
    socket.on('close', () => sessions.get(peer) === session && sessions.delete(peer));
    injector.injectConnection(socket);
  });
  listener.maxConnections = MOST_CONNECTIONS;
  await listen(listener, host, port + GRPC_PORT_OFFSET, `${portFlag}; gRPC takes that port + ${GRPC_PORT_OFFSET}`);
  listener.on('error', (error) => log.error({ cause: messageOf(error) }, 'gRPC listener error'));
  const stopTending = repeat('tend the gRPC connections', TEND_MS, log, () => sessions.forEach((each) => each.tend()));

  return () => {
    stopTending();
    listener.close();
    sessions.forEach((session) => session.close());
    grpc.forceShutdown();
  };
}
