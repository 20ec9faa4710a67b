import { z } from 'zod';
import { arg, claimAt, defineFilter, type Exchange, type Principal } from '../../../sdk/index.ts';
import { authenticator, authenticatorArgs, fingerprintOf, unauthorized } from './authenticator.ts';
import { asClaims, ASSUMED, type Claims, grantsIn } from './identity.ts';
import { readStored, userIn } from './java-values.ts';
import { fillKey, keyTemplateArg, type Lookup, redisLookup } from './redis-lookup.ts';
import { tokenSource, tokenSourceArgs } from './token-source.ts';

const MISSING = unauthorized('token_missing', 'The request has no session token');
const UNKNOWN = unauthorized('session_invalid', 'The session is unknown, or has ended');

const args = z.object({
  preset: arg.oneOf('sa-token').optional().describe("Reads Sa-Token's keys, header and cookie."),
  key: keyTemplateArg('token').prefault('session:{token}').describe('Holds a JSON object, a hash, or just the user.'),
  userField: arg.text().prefault('user').describe('The field of the session that names the user.'),
  rolesField: arg.text().optional().describe('By default `roles`; for Sa-Token, `ROLE_LIST`.'),
  permissionsField: arg.text().optional().describe('By default `permissions`; for Sa-Token, `PERMISSION_LIST`.'),
  tokenName: arg.headerName().prefault('satoken').describe("Sa-Token's `token-name`."),
  loginType: arg.text().prefault('login').describe("Sa-Token's login type."),
  ...tokenSourceArgs.shape,
  ...authenticatorArgs.shape,
});

type Args = z.output<typeof args>;
type Session = { user: string | undefined; fields: Claims } | undefined;

async function plainSession({ key, userField }: Args, lookUp: Lookup, token: string): Promise<Session> {
  const at = fillKey(key, () => token);
  const bytes = await lookUp((redis) => redis.getBuffer(at));
  const hash = bytes === null ? Object.entries((await lookUp((redis) => redis.hgetallBuffer(at))) ?? {}) : undefined;
  const value = hash ? Object.fromEntries(hash.map(([name, each]) => [name, readStored(each)])) : readStored(bytes);
  const fields = asClaims(value);
  return fields ? { user: userIn(claimAt(fields, userField)), fields } : { user: userIn(value), fields: {} };
}

async function saTokenSession({ tokenName, loginType }: Args, lookUp: Lookup, token: string): Promise<Session> {
  const read = async (kind: string, id: string): Promise<unknown> =>
    readStored(await lookUp((redis) => redis.getBuffer(`${tokenName}:${loginType}:${kind}:${id}`)));
  const user = userIn(await read('token', token));
  if (user === undefined) return undefined;
  const data = asClaims(claimAt(await read('session', user), 'dataMap'));
  return { user, fields: { ...data, roles: data?.ROLE_LIST, permissions: data?.PERMISSION_LIST } };
}

export const sessionAuth = defineFilter({
  name: 'SessionAuth',
  summary:
    'Looks an opaque token up in Redis, for every request, and takes the user, roles and permissions from there.',
  example: `name: SessionAuth
args:
  preset: sa-token
  claimHeaders: { sub: X-User-Id }`,
  args,
  shortcut: ['preset'],
  role: 'authenticator',
  create(config, context) {
    const { preset, key, tokenName, rolesField: rolesClaim, permissionsField: permissionsClaim } = config;
    if (!key.includes('{token}')) throw new Error('key must hold {token}');
    const lookUp = redisLookup(context);
    const source = preset
      ? tokenSource({ cookie: tokenName, ...config }, tokenName)
      : tokenSource(config, 'Authorization');

    const identify = async (exchange: Exchange): Promise<Principal> => {
      const token = source.read(exchange);
      if (token === undefined) throw MISSING;
      exchange.dryRun?.note('would look the session up in Redis');
      if (exchange.dryRun) return ASSUMED;
      // A colon would reach keys below the sessions' own, such as an index by user.
      if (token.includes(':')) throw UNKNOWN;
      const { user, fields = {} } = (await (preset ? saTokenSession : plainSession)(config, lookUp, token)) ?? {};
      if (!user) throw UNKNOWN;
      return { name: user, claims: { ...fields, sub: user }, ...grantsIn(fields, { rolesClaim, permissionsClaim }) };
    };
    return authenticator(config, { ...source, fingerprint: fingerprintOf('SessionAuth', config), identify }, context);
  },
});
