import type { Trouble } from '../../shared/api/troubles.ts';
import type { Domains } from '../domains.ts';

export function proxyTroubles({ fleet }: Domains, namespace: string): Trouble[] {
  const proxies = fleet.proxies().filter(({ subscription }) => subscription.namespace === namespace);
  return proxies.flatMap(({ proxy: { id }, state, rejected, lastSeen }): Trouble[] => {
    if (state === 'lost') {
      const message = `proxy ${id} was last heard ${Math.round((Date.now() - lastSeen) / 1000)} s ago`;
      return [{ kind: 'proxy-lost', severity: 'critical', subject: id, message }];
    }
    if (state !== 'rejected') return [];
    return [
      { kind: 'proxy-rejected', severity: 'critical', subject: id, message: `${id} refused: ${rejected?.error}` },
    ];
  });
}
