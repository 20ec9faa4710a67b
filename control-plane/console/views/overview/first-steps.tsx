import type { JSX } from 'preact';
import type { Overview } from '../../../../shared/api/fleet.ts';
import { href, namespace } from '../../data/router.ts';
import { Icon } from '../../ui/icon.tsx';
import { Card } from '../../ui/page.tsx';
import { ProxyCommand } from '../fleet/proxy-state.tsx';
import { text } from './text.ts';

export function FirstSteps({ overview, hasRoutes }: { overview: Overview; hasRoutes: boolean }): JSX.Element {
  const link = (hint: string, to: string, label: string): JSX.Element => (
    <p class="muted">
      {hint} <a href={href(to)}>{label}</a>
    </p>
  );
  const steps = [
    {
      title: text.stepProxy,
      isDone: overview.proxies.total > 0,
      how: <ProxyCommand of={{ namespace: namespace.value }} />,
    },
    {
      title: text.stepService,
      isDone: overview.services.total > 0,
      how: link(text.stepServiceHint, '/services', text.toServices),
    },
    {
      title: text.stepRoutes,
      isDone: hasRoutes,
      how: (
        <>
          {link(text.stepRoutesHint, '/routes/editor', text.toEditor)}
          {link(text.stepFormHint, '/routes/form', text.toForm)}
        </>
      ),
    },
  ];
  return (
    <Card title={text.firstSteps}>
      <ol class="steps">
        {steps.map(({ title, isDone, how }, index) => (
          <li key={index} data-aspect={isDone ? 'clear' : 'off'}>
            <span class="step-mark">{isDone ? <Icon name="check" /> : index + 1}</span>
            <div class="stack tight">
              <strong>{title}</strong>
              {!isDone && how}
            </div>
          </li>
        ))}
      </ol>
    </Card>
  );
}
