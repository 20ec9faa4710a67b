import type { JSX } from 'preact';
import type { ServiceSummary } from '../../../../shared/api/services.ts';
import { href } from '../../data/router.ts';
import { Status, type Aspect } from '../../ui/marks.tsx';
import { text } from './text.ts';

const WORDS = { clear: 'up', caution: 'degraded', danger: 'down' } as const;

export function serviceAspect({ instanceCount, healthyCount, servingCount }: ServiceSummary): Exclude<Aspect, 'off'> {
  if (servingCount === 0) return 'danger';
  return healthyCount < instanceCount ? 'caution' : 'clear';
}

export function ServiceState({ service }: { service: ServiceSummary }): JSX.Element {
  const aspect = serviceAspect(service);
  return <Status aspect={aspect}>{text[WORDS[aspect]]}</Status>;
}

export function serviceHref({ group, service }: Pick<ServiceSummary, 'group' | 'service'>): string {
  return href('/services/instances', { group, service });
}
