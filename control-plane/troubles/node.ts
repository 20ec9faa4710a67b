import type { Trouble } from '../../shared/api/troubles.ts';
import type { Domains } from '../domains.ts';

const NO_QUORUM: Trouble = {
  kind: 'no-quorum',
  severity: 'critical',
  subject: '',
  message: 'the store has lost its quorum: reads and traffic go on, but nothing can be changed',
};

/** The troubles of the control nodes, and of their store. */
export function nodeTroubles({ replica, cluster }: Domains): Trouble[] {
  const ids = new Set([cluster.nodeId, ...cluster.nodes().map(({ id }) => id)]);
  const degraded = [...ids].flatMap((id) =>
    cluster.degradationsOf(id).map(({ kind, effect, subject, cause }): Trouble => {
      const message = `on control node ${id}, ${effect}${subject ? ` (${subject})` : ''}: ${cause}`;
      return { kind: 'degraded', severity: kind === 'store-writes' ? 'critical' : 'warning', subject: id, message };
    }),
  );
  return [...(replica.hasQuorum ? [] : [NO_QUORUM]), ...degraded];
}
