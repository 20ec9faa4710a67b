// WebSockets and other upgrades. The handshake is an ordinary exchange; after a 101 the bytes are passed on unread.
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { HeaderMap } from '../exchange/headers.ts';
import { closeGracefully, destroyLater } from '../upstream/tunnel.ts';
import { fieldLine } from '../wire/fields.ts';

export function joinTunnel(client: Socket, upstream: Duplex, headers: HeaderMap): void {
  let head = 'HTTP/1.1 101 Switching Protocols\r\nConnection: Upgrade\r\n';
  headers.forEach((_, value, name) => (head += fieldLine(name, value)));
  client.write(`${head}\r\n`, 'latin1');
  if (upstream.destroyed) return closeGracefully(client);
  client.pipe(upstream).pipe(client);
  client.once('end', () => destroyLater(client));
  upstream.once('close', () => closeGracefully(client));
}
