import type { Action } from '../../../shared/api/rights.ts';
import type { rolloutEndpoints, RolloutView } from '../../../shared/api/rollouts.ts';
import { authorize, type Caller, readableBy } from '../../access/caller.ts';
import { keyOf } from '../../config/model.ts';
import type { Domains } from '../../domains.ts';
import type { Handlers } from './handlers.ts';

export function rolloutHandlers({ rollouts }: Domains): Handlers<typeof rolloutEndpoints> {
  const allowed = (
    caller: Caller,
    action: Action,
    { namespace, id }: Pick<RolloutView, 'namespace' | 'id'>,
  ): RolloutView => {
    const rollout = rollouts.get(namespace, id);
    authorize(caller, action, keyOf(rollout));
    return rollout;
  };
  return {
    'GET /rollouts': ({ namespace, group, dataId }, { caller }) =>
      readableBy(caller, rollouts.list(namespace)).filter(
        (each) => each.group === (group ?? each.group) && each.dataId === (dataId ?? each.dataId),
      ),
    'POST /rollouts': (request, { caller }) => rollouts.start(request, caller),
    'GET /rollout': (named, { caller }) => allowed(caller, 'read', named),
    async 'GET /rollout/draft'(named, { caller }) {
      const { namespace, id } = allowed(caller, 'read', named);
      return { content: await rollouts.draft(namespace, id) };
    },
    'POST /rollout/promote'(named, { caller }) {
      const { namespace, id } = allowed(caller, 'write', named);
      return rollouts.decide(namespace, id, 'promoted', caller);
    },
    'POST /rollout/abort'(named, { caller }) {
      const { namespace, id } = allowed(caller, 'write', named);
      return rollouts.decide(namespace, id, 'aborted', caller);
    },
  };
}
