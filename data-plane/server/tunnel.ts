// WebSockets and other upgrades. The handshake is an ordinary exchange; after a 101 the bytes are passed on unread.
import { IncomingMessage, validateHeaderName, validateHeaderValue } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { HeaderMap } from '../exchange/headers.ts';
import { closeGracefully, destroyLater } from '../upstream/tunnel.ts';

/** A tunnel that carries HTTP would take requests past the routes and their guards. */
const CARRIES_HTTP = /(?:^|,)\s*(?:h2c?|http|tls)\b/i;

function mayUpgrade({ method, headers }: IncomingMessage): boolean {
  const hasBody = headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
  return method === 'CONNECT' || !(hasBody || CARRIES_HTTP.test(headers.upgrade ?? ''));
}

/**
 * Node takes its parser off any connection that asks for an upgrade, and Java's HttpClient asks for h2c on ordinary
 * requests. Node reads `upgrade` to decide, so this makes those stay ordinary.
 */
export class IncomingRequest extends IncomingMessage {
  declare private asksForUpgrade: boolean;

  get upgrade(): boolean {
    return this.asksForUpgrade && mayUpgrade(this);
  }

  set upgrade(asks: boolean) {
    this.asksForUpgrade = asks;
  }
}

export function joinTunnel(client: Socket, upstream: Duplex, headers: HeaderMap): void {
  let head = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\n';
  headers.forEach((_, value, name) => {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    head += `${name}: ${value}\r\n`;
  });
  client.write(`${head}\r\n`, 'latin1');
  if (upstream.destroyed) return closeGracefully(client);
  client.pipe(upstream).pipe(client);
  client.once('end', () => destroyLater(client));
  upstream.once('close', () => closeGracefully(client));
}
