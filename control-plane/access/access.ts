import { randomBytes } from 'node:crypto';
import { Refusal } from '../errors.ts';
import type { Replica } from '../store/replica.ts';
import { Accounts, ADMIN, sha256, type StoredUser, TOKEN_PREFIX } from './accounts.ts';
import type { AuditLog } from './audit-log.ts';
import type { Caller, Credentials } from './caller.ts';
import { type PasswordAttempt, PasswordChecker } from './password-checker.ts';
import { DECOY_HASH } from './passwords.ts';
import { LoginTokens } from './login-tokens.ts';

const ANONYMOUS = 'anonymous';

export interface AccessOptions {
  readonly adminPassword?: string;
  /** A secret that may read every namespace, for deployments that start proxies and control nodes together. */
  readonly proxyToken?: string;
  /** Open even if the installation has an admin password. */
  readonly noAuth?: boolean;
}

export interface Login {
  readonly token: string;
  readonly expiresAt: number;
  readonly caller: Caller;
}

/** Says who a caller is. With access control off, everyone is an administrator. */
export class Access {
  readonly accounts: Accounts;
  /** For a proxy or a service that runs inside this process. It is stored nowhere. */
  readonly localToken = `${TOKEN_PREFIX}${randomBytes(32).toString('base64url')}`;
  /** By the hash of the secret. */
  private readonly unstoredTokens = new Map([[sha256(this.localToken), { name: 'local', roles: ['writer'] }]]);
  private readonly logins: LoginTokens;
  private readonly passwords: PasswordChecker;
  /** Remembered, so that a store that is emptied under a running node does not open it. */
  private hasHadAdmin = false;

  static async open(replica: Replica, audit: AuditLog, options: AccessOptions): Promise<Access> {
    const access = new Access(replica, audit, options);
    await access.logins.ensureKey();
    if (options.adminPassword) await access.accounts.seedAdmin(options.adminPassword);
    return access;
  }

  private constructor(
    private readonly replica: Replica,
    private readonly audit: AuditLog,
    private readonly options: AccessOptions,
  ) {
    if (options.proxyToken) this.unstoredTokens.set(sha256(options.proxyToken), { name: 'proxy', roles: ['reader'] });
    this.accounts = new Accounts(replica, audit);
    this.logins = new LoginTokens(replica, this.accounts.users);
    this.passwords = new PasswordChecker(({ username, address }) => {
      // An unknown name may be a password typed into the wrong field.
      const name = this.accounts.users.get([username]) ? username : 'unknown user';
      void audit.record({ name, address }, { action: 'session.refused', target: name });
    });
  }

  /** Once an installation has an admin password, leaving out the flag does not open it. */
  get enabled(): boolean {
    this.hasHadAdmin ||= this.accounts.users.get([ADMIN]) !== undefined;
    return this.hasHadAdmin && !this.options.noAuth;
  }

  /** Where the accounts and the signing key lie in the store. */
  get storePrefixes(): string[] {
    const { users, roles, tokens } = this.accounts;
    return [users, roles, tokens, this.logins.keys].map((collection) => collection.storeKey([]));
  }

  /** An installation without this record has no access control. */
  get adminStoreKey(): string {
    return this.accounts.users.storeKey([ADMIN]);
  }

  /** Refuses as `unauthenticated` or `throttled`. It is cheap enough for every call, and sees revocations at once. */
  async authenticate(credentials: Credentials | undefined, address: string): Promise<Caller> {
    if (!this.enabled) return this.callerOf(ANONYMOUS, [ADMIN], address);
    if (!credentials) throw new Refusal('unauthenticated', 'this call needs a token, or a user name and password');
    if ('username' in credentials) {
      const { name, roles } = await this.checkPassword({ ...credentials, address });
      return this.callerOf(name, roles, address);
    }
    const find = (): Caller | undefined => this.holderOf(credentials.token, address);
    // Another node may have made the token a moment ago.
    const caller = find() ?? (await this.replica.catchUp().then(find));
    if (!caller) throw new Refusal('unauthenticated', 'the token is unknown, expired or revoked');
    return caller;
  }

  /** The holder of a token as it stands later. A login counts past its expiry: clients renew theirs off the connection. */
  follow(token: string | undefined, address: string): () => Caller | undefined {
    const login = token === undefined ? undefined : this.logins.userOf(token);
    return () => {
      if (!this.enabled) return this.callerOf(ANONYMOUS, [ADMIN], address);
      if (!login) return this.holderOf(token ?? '', address);
      const user = this.accounts.users.get([login.name]);
      return user && this.callerOf(user.name, user.roles, address);
    };
  }

  /** With access control off any login succeeds, so that clients which are set up with a password work unchanged. */
  async logIn(username: string, password: string, address: string): Promise<Login> {
    if (!this.enabled) {
      const session = this.logins.issue({ name: ANONYMOUS, passwordHash: DECOY_HASH });
      return { ...session, caller: this.callerOf(ANONYMOUS, [ADMIN], address) };
    }
    const user = await this.checkPassword({ username, password, address });
    const caller = this.callerOf(user.name, user.roles, address);
    void this.audit.record(caller, { action: 'session.login', target: user.name });
    return { ...this.logins.issue(user), caller };
  }

  async logOut(credentials: Credentials | undefined, caller: Caller): Promise<void> {
    if (!credentials || !('token' in credentials) || !this.logins.userOf(credentials.token)) return;
    await this.logins.end(credentials.token);
    await this.audit.record(caller, { action: 'session.logout', target: caller.name });
  }

  async changePassword(caller: Caller, oldPassword: string, password: string): Promise<void> {
    const user = this.accounts.users.get([caller.name]);
    if (!user) throw new Refusal('invalid', `${caller.name} is not a user, and has no password`);
    const attempt = { username: user.name, password: oldPassword, address: caller.address };
    if (!(await this.passwords.matches(attempt, user.passwordHash)))
      throw new Refusal('invalid', 'the old password is wrong');
    await this.accounts.updateUser(user.name, { password }, caller);
  }

  private async checkPassword(attempt: PasswordAttempt): Promise<StoredUser> {
    const user = this.accounts.users.get([attempt.username]);
    if ((await this.passwords.matches(attempt, user?.passwordHash ?? DECOY_HASH)) && user) return user;
    throw new Refusal('unauthenticated', 'the user name or password is wrong');
  }

  private holderOf(secret: string, address: string): Caller | undefined {
    const token = this.accounts.findToken(secret) ?? this.unstoredTokens.get(sha256(secret));
    if (token) return this.callerOf(`token:${token.name}`, token.roles, address);
    const user = this.logins.userOf(secret);
    return user && this.callerOf(user.name, user.roles, address);
  }

  private callerOf(name: string, roles: readonly string[], address: string): Caller {
    return { name, address, ...this.accounts.rightsOf(roles) };
  }
}
