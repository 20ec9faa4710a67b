import { z } from 'zod';
import { matchesWildcards, percentDecode } from '../../../../../shared/text.ts';
import {
  antPatternArg,
  arg,
  compileAntPattern,
  defineFilter,
  delayArg,
  type Exchange,
  GatewayError,
  type Reply,
  serviceUrlArg,
} from '../../../../sdk/index.ts';
import { unauthorized } from '../authenticator.ts';
import { ASSUMED, type Grants } from '../identity.ts';
import { exceptArg, isOpen, readingsOf } from '../paths.ts';
import { Authority } from './authority.ts';

const INVALIDATION_HEADER = 'X-Signalbox-Invalidate-Grants';
const UNKNOWN_CALLER = unauthorized('unauthenticated', 'This request needs a signed-in user');
const FORBIDDEN = new GatewayError(403, 'forbidden', 'The user is not allowed to do this');

const names = arg.list(arg.text()).prefault([]);
const rule = z.object({
  path: arg.list(antPatternArg()),
  method: arg.list(arg.text().toUpperCase()).prefault([]),
  permission: names,
  role: names,
  scope: names,
});
type Rule = z.output<typeof rule>;

/** Servers answer HEAD with the handler of GET. */
function covers({ path: patterns, method: methods }: Rule, method: string, path: string): boolean {
  const hasMethod = methods.length === 0 || methods.includes(method) || (method === 'HEAD' && methods.includes('GET'));
  return hasMethod && patterns.some((pattern) => pattern.matches(path));
}

/** The rule for a server that ignores case, as Express and ASP.NET do. What is in braces stays as it is. */
function inLowerCase(each: Rule): Rule {
  const lower = (text: string): string =>
    text.replace(/\{.*\}|[^{]+/g, (part) => (part.startsWith('{') ? part : part.toLowerCase()));
  return { ...each, path: each.path.map(({ text }) => compileAntPattern(lower(text))) };
}

const bareRole = (role: string): string => role.replace(/^ROLE_/, '');

/** One of each kind that the rule names. A granted permission may hold `*`. */
function satisfies(sources: readonly Grants[], { permission, role, scope }: Rule): boolean {
  const holdsOne = (
    wanted: readonly string[],
    kind: keyof Grants,
    fits: (held: string, name: string) => boolean,
  ): boolean =>
    wanted.length === 0 ||
    sources.some((grants) => grants[kind].some((held) => wanted.some((name) => fits(held, name))));
  return (
    holdsOne(permission, 'permissions', matchesWildcards) &&
    holdsOne(role, 'roles', (held, name) => bareRole(held) === bareRole(name)) &&
    holdsOne(scope, 'scopes', (held, name) => held === name)
  );
}

export const permissions = defineFilter({
  name: 'Permissions',
  summary:
    'Checks the caller against the first rule that covers the method and the original path: 401 if unknown, 403 if not allowed.',
  example: `name: Permissions
args:
  denyUnlisted: true
  rules:
    - { method: DELETE, path: /orders/**, permission: 'order:delete' }
    - { path: /orders/**, role: [clerk, admin] }`,
  args: z.object({
    rules: arg.list(rule).describe('A rule that names no permission, role or scope asks only for a signed-in user.'),
    denyUnlisted: arg.boolean().prefault('false').describe('Whether a request that no rule covers is refused.'),
    authority: serviceUrlArg()
      .optional()
      .describe('A URL with {user} that answers with further roles, permissions and scopes.'),
    authorityTtl: delayArg()
      .refine((ms) => ms >= 1, 'must be above 0')
      .prefault('1m')
      .describe('How long its answers are cached.'),
    except: exceptArg,
  }),
  role: 'authorizer',
  create({ rules, denyUnlisted, authority: url, authorityTtl, except }, context) {
    if (url && !/^[^/]*\/\/[^/{]+\/.*\{user\}/.test(url))
      throw new Error('authority needs {user} in its path or query');
    const { facilities } = context;
    const create = (): Authority => new Authority(url ?? '', Math.round(authorityTtl), facilities);
    const authority = url === undefined ? undefined : context.retain(`authority/${authorityTtl}/${url}`, create);
    const caselessRules = rules.map(inLowerCase);

    const before = async (exchange: Exchange): Promise<void> => {
      if (isOpen(except, exchange)) return;
      const { arrival, principal, dryRun } = exchange;
      const readings = readingsOf(arrival.path);
      const ruleFor = (list: readonly Rule[], path: string): Rule | undefined =>
        list.find((each) => covers(each, arrival.method, path));
      const found = readings?.map((path) => ruleFor(rules, path));
      const alike = readings?.map((path) => ruleFor(caselessRules, path.toLowerCase()));
      const isRefused = !found || (denyUnlisted && found.includes(undefined));
      const due = [found, alike].flat().filter((each) => each !== undefined);
      if (!isRefused && due.length === 0) return;
      if (!principal) throw UNKNOWN_CALLER;
      if (isRefused) throw FORBIDDEN;
      if (due.every((each) => satisfies([principal], each))) return;
      if (dryRun && (principal === ASSUMED || authority)) return dryRun.note("would look up the user's grants");
      const more = authority && principal.name !== '' ? [await authority.grantsOf(principal.name)] : [];
      if (!due.every((each) => satisfies([principal, ...more], each))) throw FORBIDDEN;
    };

    const after = async (_exchange: Exchange, { headers }: Reply): Promise<void> => {
      const users = headers.getAll(INVALIDATION_HEADER).flatMap((line) => line.split(','));
      headers.delete(INVALIDATION_HEADER);
      for (const user of users) await authority?.forget(percentDecode(user.trim()));
    };
    return authority ? { before, after } : { before };
  },
});
