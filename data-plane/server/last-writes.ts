// The replies of one turn of the event loop leave together: back to back, each write finds the kernel's code in the
// cache and its reader awake, and costs about half as much.
import type { ServerResponse } from 'node:http';

/** Node sends text in one piece with the head. Up to this size that is cheaper than a second piece. */
const JOINED_BYTES = 2048;

let due: { readonly response: ServerResponse; readonly body: Buffer | undefined }[] = [];

function endAll(): void {
  const all = due;
  due = [];
  for (const { response, body } of all) {
    if (body !== undefined && body.length <= JOINED_BYTES) response.end(body.toString('latin1'), 'latin1');
    else response.end(body);
  }
}

export function endSoon(response: ServerResponse, body: Buffer | undefined): void {
  if (due.push({ response, body }) === 1) setImmediate(endAll);
}
