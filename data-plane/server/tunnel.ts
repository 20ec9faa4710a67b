// WebSockets and other upgrades. The handshake is an ordinary exchange; after a 101 the bytes are passed on unread.
import { IncomingMessage, validateHeaderName, validateHeaderValue } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Exchange } from '../exchange/exchange.ts';
import type { HeaderMap } from '../exchange/headers.ts';

const TUNNEL = Symbol('tunnel');
/** How long one side may take to finish once the other has. */
const CLOSING_MS = 10_000;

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

/** Keeps an upstream's upgraded connection while the 101 passes the response filters. */
export function holdTunnel(exchange: Exchange, upstream: Duplex): void {
  heldTunnel(exchange)?.destroy();
  exchange.attributes.set(TUNNEL, upstream);
  exchange.onClose(() => finish(upstream));
}

export function heldTunnel(exchange: Exchange): Duplex | undefined {
  return exchange.attributes.get(TUNNEL) as Duplex | undefined;
}

export function joinTunnel(client: Socket, upstream: Duplex, headers: HeaderMap): void {
  let head = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\n';
  headers.forEach((_, value, name) => {
    validateHeaderName(name);
    validateHeaderValue(name, value);
    head += `${name}: ${value}\r\n`;
  });
  client.write(`${head}\r\n`, 'latin1');
  if (upstream.destroyed) return finish(client);
  client.pipe(upstream).pipe(client);
  client.once('end', () => destroyLater(client));
  upstream.once('close', () => finish(client));
}

/** Sends what is still buffered, then closes. */
function finish(socket: Duplex): void {
  if (socket.destroyed) return;
  socket.end(() => socket.destroy());
  destroyLater(socket);
}

function destroyLater(socket: Duplex): void {
  const timer = setTimeout(() => socket.destroy(), CLOSING_MS);
  socket.once('close', () => clearTimeout(timer));
}
