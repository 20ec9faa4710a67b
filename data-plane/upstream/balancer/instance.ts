import { isIPv6 } from 'node:net';
import type { Endpoint } from '../../../shared/sync.ts';
import { hashText } from './hash.ts';

export function addressOf({ ip, port }: Endpoint): string {
  return isIPv6(ip) ? `[${ip}]:${port}` : `${ip}:${port}`;
}

/** An endpoint with what this proxy has seen of it. It lives as long as its address stays registered. */
export class Instance {
  /** `host:port`, as a URL has it. */
  readonly address: string;
  readonly hash: number;
  inFlight = 0;
  failuresInARow = 0;
  /** In `performance.now()` time; 0 while it is not ejected. */
  ejectedUntil = 0;

  constructor(public endpoint: Endpoint) {
    this.address = addressOf(endpoint);
    this.hash = hashText(this.address);
  }

  get ejected(): boolean {
    return this.ejectedUntil !== 0 && this.ejectedUntil > performance.now();
  }
}
