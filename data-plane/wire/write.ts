// Putting HTTP/1.1 messages on a socket, in as few system calls as may be.
import type { Socket } from 'node:net';

/** Up to this size, making text of a body is cheaper than sending it as a second piece. */
export const JOINED_BYTES = 2048;

export const LAST_CHUNK = '0\r\n\r\n';

/** Sends `before`, `body` and `after` in one write. False if the socket wants no more for now. */
export function writeTogether(
  socket: Socket,
  before: string,
  body: Buffer | undefined,
  after: string,
  onSent?: () => void,
): boolean {
  if (body === undefined) return socket.write(before + after, 'latin1', onSent);
  if (before === '' && after === '') return socket.write(body, onSent);
  if (body.length <= JOINED_BYTES) return socket.write(before + body.toString('latin1') + after, 'latin1', onSent);
  socket.cork();
  if (before !== '') socket.write(before, 'latin1');
  socket.write(body, after === '' ? onSent : undefined);
  if (after !== '') socket.write(after, 'latin1', onSent);
  socket.uncork();
  return socket.writableLength < socket.writableHighWaterMark;
}

/** An empty chunk would end the body, so it is left out. */
export function writeChunk(socket: Socket, before: string, chunk: Buffer): boolean {
  if (chunk.length === 0) return writeTogether(socket, before, undefined, '');
  return writeTogether(socket, `${before}${chunk.length.toString(16)}\r\n`, chunk, '\r\n');
}
