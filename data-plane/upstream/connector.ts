import net from 'node:net';
import tls from 'node:tls';
import { readFileSync } from 'node:fs';
import { codeOf, messageOf } from '../../shared/errors.ts';
import type { ClientOptions } from './client-options.ts';

const PEM_CERTIFICATE = '-----BEGIN CERTIFICATE-----';
const TCP_KEEP_ALIVE_MS = 60_000;

function readCertificate(location: string): string {
  if (location.includes(PEM_CERTIFICATE)) return location;
  const refusal = (cause: string): Error => new Error(`httpclient.ssl.trusted-x509-certificates: ${location} ${cause}`);
  if (location.startsWith('classpath:')) throw refusal('is inside a jar; give the path of a file on the proxy');
  let text: string;
  try {
    text = readFileSync(location.replace(/^file:(\/\/)?/, ''), 'utf8');
  } catch (error) {
    throw refusal(`cannot be read (${codeOf(error) ?? messageOf(error)})`);
  }
  if (!text.includes(PEM_CERTIFICATE)) throw refusal('holds no PEM certificate');
  return text;
}

/** What to trust in place of the system's authorities, if the document names any. */
export function readTrust({ trustedX509Certificates: locations }: ClientOptions['ssl']): tls.SecureContext | undefined {
  return locations.length > 0 ? tls.createSecureContext({ ca: locations.map(readCertificate) }) : undefined;
}

/** Starts a connection, and calls `onReady` once it can carry a request. A failure is the socket's `error` event. */
export type Connector = (onread: net.OnReadOpts | undefined, onReady: () => void) => net.Socket;

/** Opens connections to one upstream. Its certificate is checked against its own name, never against a Host header. */
export function createConnector(
  origin: URL,
  options: ClientOptions,
  trust: tls.SecureContext | undefined,
  protocol: 'http/1.1' | 'h2',
): Connector {
  const secure = origin.protocol === 'https:';
  const host = origin.hostname.replace(/^\[|\]$/g, '');
  const port = Number(origin.port || (secure ? 443 : 80));
  let session: Buffer | undefined;
  return (onread, onReady) => {
    const address = { host, port, onread };
    const socket = secure
      ? tls.connect({
          ...address,
          servername: net.isIP(host) ? undefined : host,
          secureContext: trust,
          rejectUnauthorized: !options.ssl.useInsecureTrustManager,
          ALPNProtocols: [protocol],
          session,
        })
      : net.connect(address);
    socket.setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_MS);

    let timer: NodeJS.Timeout | undefined;
    const allow = (ms: number, step: string): void => {
      clearTimeout(timer);
      if (ms > 0) timer = setTimeout(() => socket.destroy(new Error(`${step} took over ${ms} ms`)), ms);
    };
    allow(options.connectTimeout, 'connecting');
    if (secure) {
      socket.once('connect', () => allow(options.ssl.handshakeTimeout, 'the TLS handshake'));
      socket.on('session', (ticket: Buffer) => (session = ticket));
    }
    socket.once('close', () => clearTimeout(timer));
    return socket.once(secure ? 'secureConnect' : 'connect', () => {
      clearTimeout(timer);
      onReady();
    });
  };
}
