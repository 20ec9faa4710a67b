import net from 'node:net';
import tls from 'node:tls';
import { readFileSync } from 'node:fs';
import type { buildConnector } from 'undici';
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

/**
 * Opens connections to one upstream. undici's own connector checks the certificate against the Host header, which may
 * be the client's, and its timers are a second coarse.
 */
export function createConnector(
  options: ClientOptions,
  trust: tls.SecureContext | undefined,
): buildConnector.connector {
  let session: Buffer | undefined;
  return ({ hostname: host, protocol, port }, done) => {
    const secure = protocol === 'https:';
    const socket = secure
      ? tls.connect({
          host,
          port: Number(port || 443),
          servername: net.isIP(host) ? undefined : host,
          secureContext: trust,
          rejectUnauthorized: !options.ssl.useInsecureTrustManager,
          ALPNProtocols: ['http/1.1'],
          session,
        })
      : net.connect({ host, port: Number(port || 80) });
    socket.setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_MS);

    let timer: NodeJS.Timeout | undefined;
    const allow = (ms: number, step: string): void => {
      clearTimeout(timer);
      if (ms > 0) timer = setTimeout(() => socket.destroy(new Error(`${step} took over ${ms} ms`)), ms);
    };
    const onError = (error: Error): void => {
      clearTimeout(timer);
      done(error, null);
    };
    allow(options.connectTimeout, 'connecting');
    if (secure) {
      socket.once('connect', () => allow(options.ssl.handshakeTimeout, 'the TLS handshake'));
      socket.on('session', (ticket: Buffer) => (session = ticket));
    }
    socket.once('error', onError).once(secure ? 'secureConnect' : 'connect', () => {
      clearTimeout(timer);
      done(null, socket.off('error', onError));
    });
  };
}
