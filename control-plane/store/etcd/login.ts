import type { Metadata } from '@grpc/grpc-js';
import type { Etcd3 } from 'etcd3';
import { messageOf } from '../../../shared/errors.ts';

const LOGIN_MS = 5000;
/** Each attempt costs etcd a bcrypt hash, so a failure answers for this long. */
const FAILURE_MS = 1000;

/** What the `etcd3` package asks for the headers of each call. */
interface Authenticator {
  getMetadata(): Promise<Metadata>;
  invalidateMetadata(): void;
}

export interface Account {
  readonly name: string;
  readonly password: string;
}

/** With JWTs, a change to any account outdates every token. The other text means that accounts were just turned on. */
export function isStaleToken(error: unknown): boolean {
  return /revision of auth store is old|user name is empty/.test(messageOf(error));
}

/**
 * Takes over a client's logins, and returns the function that has it log in again. The package's own know only one of
 * the ways in which a token ends, fail while etcd's accounts are off, and open a channel for each attempt that is never
 * closed and ignores our options, so that it would follow `http_proxy` and wait up to two minutes to reconnect.
 * `anonymous` is a second client of the same member.
 */
export function useAccount(client: Etcd3, anonymous: Etcd3, account: Account): () => void {
  const { pool } = client as unknown as { pool: { authenticator: Authenticator } };
  const withoutAccount = pool.authenticator;
  let token: Promise<string | undefined> | undefined;
  const forget = (): void => (token = undefined);

  const logIn = async (): Promise<string | undefined> => {
    try {
      return (await anonymous.auth.authenticate(account, { deadline: Date.now() + LOGIN_MS })).token;
    } catch (error) {
      if (messageOf(error).includes('authentication is not enabled')) return undefined;
      setTimeout(forget, FAILURE_MS).unref();
      throw error;
    }
  };

  pool.authenticator = {
    invalidateMetadata: forget,
    async getMetadata() {
      const [metadata, current] = await Promise.all([withoutAccount.getMetadata(), (token ??= logIn())]);
      if (current !== undefined) metadata.set('token', current);
      return metadata;
    },
  };
  return forget;
}
