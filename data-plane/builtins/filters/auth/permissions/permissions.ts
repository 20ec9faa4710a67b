import { z } from 'zod';
import { percentDecode } from '../../../../../shared/text.ts';
import {
  arg,
  defineFilter,
  delayArg,
  type Exchange,
  GatewayError,
  mayBeEmpty,
  type Reply,
  serviceUrlArg,
} from '../../../../sdk/index.ts';
import { unauthorized } from '../authenticator.ts';
import { ASSUMED } from '../identity.ts';
import { exceptArg, isOpen, pathsToJudge } from '../paths.ts';
import { Authority } from './authority.ts';
import { compileRule, ruleArg, rulesFor, satisfies } from './rules.ts';

const INVALIDATION_HEADER = 'X-Signalbox-Invalidate-Grants';
const UNKNOWN_CALLER = unauthorized('unauthenticated', 'This request needs a signed-in user');
const FORBIDDEN = new GatewayError(403, 'forbidden', 'The user is not allowed to do this');

export const permissions = defineFilter({
  name: 'Permissions',
  summary:
    'Checks the caller against the first rule that covers the method and the path: 401 if unknown, 403 if not allowed.',
  example: `name: Permissions
args:
  denyUnlisted: true
  rules:
    - { method: DELETE, path: /orders/**, permission: 'order:delete' }
    - { path: /orders/**, role: [clerk, admin] }`,
  args: z.object({
    rules: mayBeEmpty(arg.list(ruleArg)).describe(
      'A rule that names no permission, role or scope asks only for a signed-in user.',
    ),
    denyUnlisted: arg.boolean().prefault('false').describe('Whether a request that no rule covers is refused.'),
    authority: mayBeEmpty(serviceUrlArg())
      .optional()
      .describe('A URL with {user} that answers with further roles, permissions and scopes.'),
    authorityTtl: delayArg()
      .refine((ms) => ms >= 1, 'must be above 0')
      .prefault('1m')
      .describe('How long its answers are cached.'),
    except: exceptArg,
  }),
  role: 'authorizer',
  create({ rules: written, denyUnlisted, authority: url, authorityTtl, except }, context) {
    if (url && !/^[^/]*\/\/[^/{]+\/.*\{user\}/.test(url))
      throw new Error('authority needs {user} in its path or query');
    const { facilities } = context;
    const create = (): Authority => new Authority(url ?? '', Math.round(authorityTtl), facilities);
    const authority = url === undefined ? undefined : context.retain(`authority/${authorityTtl}/${url}`, create);
    const rules = written.map(compileRule);
    if (rules.length === 0 && !denyUnlisted) context.slip('rules is empty, so everyone would pass');

    const before = async (exchange: Exchange): Promise<void> => {
      if (isOpen(except, exchange)) return;
      const { arrival, principal, dryRun } = exchange;
      const found = pathsToJudge(exchange)?.map((path) => rulesFor(rules, arrival.method, path));
      const isRefused = !found || (denyUnlisted && found.some(({ isListed }) => !isListed));
      const due = found?.flatMap((each) => each.due) ?? [];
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
