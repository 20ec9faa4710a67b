// One request to one address, whichever protocol carries it.
import type { Duplex } from 'node:stream';
import type { Body } from '../exchange/body.ts';
import type { Reply } from '../exchange/reply.ts';

export interface CallRequest {
  readonly method: string;
  /** With the query. */
  readonly path: string;
  /** Name, value, name, value. Nothing about the framing is among them; without `Host`, the address is sent. */
  readonly headers: string[];
  readonly body: Body;
  readonly upgrade: string | undefined;
  /** Milliseconds to wait for the reply's headers; 0 for ever. */
  readonly responseTimeout: number;
  /** Reply headers that are not passed on, in lower case. */
  readonly hopByHop: ReadonlySet<string>;
}

/** Hears `onReply` or `onFailure`, once. After a reply it hears `onOver`, once. */
export interface CallListener {
  /** With a 101, `tunnel` is the connection, which is now the listener's to close. */
  onReply(reply: Reply, tunnel?: Duplex): void;
  /** `stale`: a connection that had served before ended without a byte of this reply. */
  onFailure(error: Error, stale: boolean): void;
  onOver(): void;
}
