import type { Trouble } from '../../shared/api/troubles.ts';
import { degradationsOf } from '../../shared/degradations.ts';
import type { Domains } from '../domains.ts';

const NO_QUORUM: Trouble = {
  kind: 'no-quorum',
  severity: 'critical',
  subject: '',
  message: 'the store has lost its quorum: reads and traffic go on, but nothing can be changed',
};

/** The troubles of the control node that answers, and of its store. */
export function nodeTroubles({ replica, cluster, log }: Domains): Trouble[] {
  const degraded = degradationsOf(log).active.map(({ effect, subject, cause }): Trouble => {
    const message = `on control node ${cluster.nodeId}, ${effect}${subject ? ` (${subject})` : ''}: ${cause}`;
    return { kind: 'degraded', severity: 'warning', subject: cluster.nodeId, message };
  });
  return [...(replica.hasQuorum ? [] : [NO_QUORUM]), ...degraded];
}
