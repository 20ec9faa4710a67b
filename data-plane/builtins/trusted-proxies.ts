import { z } from 'zod';
import { type BuildContext, mayBeEmpty, strict } from '../sdk/index.ts';

const pattern = strict(mayBeEmpty(z.string()));

/**
 * For whatever lets requests in by the client's address. `${NET}.*` with an empty variable lets every client forge
 * that address, and reading the setting makes such a slip one of this route.
 */
export function dependOnTrustedProxies({ settings }: BuildContext): void {
  settings.gateway('trusted-proxies', pattern);
}
