import { isIP } from 'node:net';
import { CidrSet } from '../patterns/cidr.ts';
import type { ServerSettings } from './settings.ts';

const LOOPBACK = new CidrSet(['127.0.0.0/8', '::1/128']);

/** An IPv4 peer of a socket that listens on `::` is written as IPv4. */
export function plainAddress(address: string): string {
  return address.startsWith('::ffff:') && address.includes('.') ? address.slice('::ffff:'.length) : address;
}

/** Whose forwarding headers are believed: those that the flag or the document names or, if neither does, loopback. */
export class Trust {
  readonly configured: boolean;

  constructor(
    private readonly blocks: CidrSet | undefined,
    private readonly pattern: ServerSettings['trustedProxies'],
  ) {
    this.configured = blocks !== undefined || pattern !== undefined;
  }

  includes(address: string): boolean {
    if (!this.configured) return LOOPBACK.has(address);
    return this.blocks?.has(address) === true || this.pattern?.(address) === true;
  }

  /** Walks back from a trusted peer to the first address that no trusted proxy has; a client can forge the rest. */
  clientBehind(peer: string, forwardedFor: readonly string[]): string {
    let client = peer;
    for (const entry of forwardedFor.join().split(',').reverse()) {
      const address = plainAddress(entry.trim().replace(/^\[(.*)\](?::\d+)?$|^([\d.]+):\d+$/, '$1$2'));
      if (!isIP(address)) break;
      client = address;
      if (!this.includes(address)) break;
    }
    return client;
  }
}
