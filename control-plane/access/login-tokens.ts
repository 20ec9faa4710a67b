import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Collection } from '../store/collection.ts';
import { TRANSIENT } from '../store/dump.ts';
import type { Replica } from '../store/replica.ts';
import type { StoredUser } from './accounts.ts';

/** Five hours, as in Nacos, whose clients log in again before then. */
const LIFETIME_MS = 18_000_000;
const KEY = ['sessions'];

interface Claims {
  readonly id: string;
  readonly user: string;
  readonly expiresAt: number;
}

/**
 * Signed tokens, so that a login writes nothing and holds on every node. The signature also covers the user's password
 * hash: a new password, or a new user of the same name, voids it.
 */
export class LoginTokens {
  readonly keys: Collection<{ readonly secret: string }>;
  /** Left alone by a restore, which must not bring a session back. */
  private readonly ended: Collection<Claims>;

  constructor(
    private readonly replica: Replica,
    private readonly users: Collection<StoredUser>,
  ) {
    this.keys = replica.collection('signing-keys');
    this.ended = replica.collection(`${TRANSIENT}ended-sessions`);
  }

  /** The first node to start makes the installation's key. */
  async ensureKey(): Promise<void> {
    if (this.keys.get(KEY)) return;
    const secret = randomBytes(32).toString('base64url');
    await this.replica.update((transaction) => {
      if (!transaction.get(this.keys, KEY)) transaction.put(this.keys, KEY, { secret });
    });
  }

  issue(user: Pick<StoredUser, 'name' | 'passwordHash'>): { token: string; expiresAt: number } {
    const expiresAt = Date.now() + LIFETIME_MS;
    const claims: Claims = { id: randomBytes(12).toString('base64url'), user: user.name, expiresAt };
    const payload = Buffer.from(JSON.stringify(claims)).toString('base64url');
    return { token: `${payload}.${this.sign(payload, user.passwordHash)}`, expiresAt };
  }

  userOf(token: string): StoredUser | undefined {
    const claims = this.verify(token);
    return claims && this.users.get([claims.user]);
  }

  async end(token: string): Promise<void> {
    const claims = this.verify(token);
    if (!claims) return;
    await this.replica.update((transaction) => {
      transaction.put(this.ended, [claims.id], claims);
      // Each logout clears a few expired records, so they never pile up.
      const expired = this.ended.values().filter(({ expiresAt }) => expiresAt < Date.now());
      for (const { id } of expired.slice(0, 10)) transaction.delete(this.ended, [id]);
    });
  }

  private verify(token: string): Claims | undefined {
    const [payload = ''] = token.split('.', 1);
    const claims = readClaims(payload);
    const user = claims && this.users.get([claims.user]);
    if (!claims || !user) return undefined;
    const [given, genuine] = [Buffer.from(token), Buffer.from(`${payload}.${this.sign(payload, user.passwordHash)}`)];
    if (given.length !== genuine.length || !timingSafeEqual(given, genuine)) return undefined;
    return claims.expiresAt > Date.now() && !this.ended.get([claims.id]) ? claims : undefined;
  }

  private sign(payload: string, passwordHash: string): string {
    const key = this.keys.get(KEY);
    if (!key) throw new Error('the store has lost its signing key; restart this node');
    return createHmac('sha256', key.secret).update(`${payload}.${passwordHash}`).digest('base64url');
  }
}

function readClaims(payload: string): Claims | undefined {
  try {
    const claims = JSON.parse(Buffer.from(payload, 'base64url').toString()) as Claims;
    return typeof claims.user === 'string' ? claims : undefined;
  } catch {
    return undefined;
  }
}
