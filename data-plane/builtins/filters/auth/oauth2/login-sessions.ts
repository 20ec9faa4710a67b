import { randomBytes } from 'node:crypto';
import { setTimeout as pause } from 'node:timers/promises';
import { stringify } from 'lossless-json';
import { GatewayError } from '../../../../sdk/index.ts';
import type { ExpiringValues } from '../../../state/expiring-values.ts';
import { unavailable } from '../authenticator.ts';
import { type Claims, parseClaims } from '../identity.ts';
import { digestOf } from '../token-source.ts';
import type { Provider, Tokens } from './provider.ts';

/** The lock outlasts the longest call to the provider. */
const REFRESH = { lockMs: 15_000, pollMs: 50, polls: 120 } as const;

export interface Session {
  readonly tokens: Tokens;
  readonly claims: Claims;
}

export const randomId = (): string => randomBytes(32).toString('base64url');

const isDue = ({ tokens }: Session): boolean => Date.now() >= (tokens.refreshAt ?? Infinity);

/** The logins of one registration. The browser holds only a random id, and the store only its digest. */
export class LoginSessions {
  constructor(
    private readonly prefix: string,
    private readonly store: ExpiringValues,
    private readonly provider: Provider,
  ) {}

  async begin(session: Session, lifeMs: number): Promise<string> {
    const id = randomId();
    await this.store.add(this.keyOf(id), stringify(session) ?? '', lifeMs).catch(failClosed);
    return id;
  }

  async end(id: string): Promise<Session | undefined> {
    const session = await this.read(id);
    await this.store.delete(this.keyOf(id)).catch(failClosed);
    return session;
  }

  /** With a live access token. A refresh token may be good for one use only, so one proxy refreshes and the rest wait. */
  async current(id: string): Promise<Session | undefined> {
    const lock = `${this.keyOf(id)}:refreshing`;
    for (let poll = 0; poll < REFRESH.polls; poll++) {
      const session = await this.read(id);
      if (!session || !isDue(session)) return session;
      if (await this.store.add(lock, '1', REFRESH.lockMs).catch(failClosed)) {
        return this.refresh(id).finally(() => this.store.delete(lock).catch(() => undefined));
      }
      await pause(REFRESH.pollMs);
    }
    throw unavailable('another proxy is still refreshing the session');
  }

  private async refresh(id: string): Promise<Session | undefined> {
    const session = await this.read(id);
    if (!session || !isDue(session)) return session;
    const { refreshToken } = session.tokens;
    const tokens =
      refreshToken && (await this.provider.refresh({ ...session.tokens, refreshToken }).catch(unlessRefused));
    if (!tokens) return void (await this.end(id));
    const renewed = { ...session, tokens };
    // A logout in the meantime stands.
    return (await this.store.replace(this.keyOf(id), stringify(renewed) ?? '').catch(failClosed)) ? renewed : undefined;
  }

  private async read(id: string): Promise<Session | undefined> {
    const text = await this.store.get(this.keyOf(id)).catch(failClosed);
    return text === undefined ? undefined : (parseClaims(text) as Session | undefined);
  }

  private keyOf(id: string): string {
    return `${this.prefix}:${digestOf(id).toString('base64url')}`;
  }
}

function failClosed(error: unknown): never {
  throw unavailable(error);
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof GatewayError && error.status === 401) return undefined;
  throw error;
}
