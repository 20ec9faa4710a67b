import type { JSX } from 'preact';
import type { RolloutView } from '../../../../shared/api/rollouts.ts';
import { useCanWrite } from '../../data/session.ts';
import { api } from '../../data/api.ts';
import { common } from '../../i18n/common.ts';
import { formatCount, formatShare, shortVersion } from '../../i18n/format.ts';
import { Button } from '../../ui/button.tsx';
import { confirm } from '../../ui/dialog.tsx';
import { type Aspect, Status, Time } from '../../ui/marks.tsx';
import { Card } from '../../ui/page.tsx';
import { Table } from '../../ui/table.tsx';
import { rolloutStates, text } from './text.ts';

const SHOWN_ROLLOUTS = 10;
const ASPECTS: Record<RolloutView['state'], Aspect> = {
  observing: 'caution',
  promoted: 'clear',
  'rolled-back': 'danger',
  inconclusive: 'caution',
  aborted: 'off',
  superseded: 'off',
};

const shareOf = (part: number, whole: number): string => (whole === 0 ? '–' : formatShare(part / whole));

export function RunningRollout({ rollout }: { rollout: RolloutView }): JSX.Element {
  const { namespace, id, evidence, reason, md5 } = rollout;
  const ask = (end: 'promote' | 'abort') => (): void => {
    const action = (): Promise<unknown> => api(`POST /rollout/${end}`, { namespace, id });
    confirm({ title: text[end], body: text[`${end}Body`], verb: text[end], action });
  };
  const actions = useCanWrite(rollout) && (
    <>
      <Button onClick={ask('abort')}>{text.abort}</Button>
      <Button onClick={ask('promote')}>{text.promote}</Button>
    </>
  );
  const rows = [
    { side: text.chosen, ...evidence.staged },
    { side: text[evidence.comparedWith], ...evidence.reference },
  ];
  return (
    <Card title={`${rolloutStates.observing} ${shortVersion(md5)}`} actions={actions} flush>
      <div class="card-body">
        <Status aspect="caution">{reason}</Status>
      </div>
      <Table
        rows={rows}
        columns={[
          { title: common.proxies, cell: ({ side }) => side },
          { title: text.requests, kind: 'number', cell: ({ requests }) => formatCount(requests) },
          { title: common.errors, kind: 'number', cell: ({ errors, requests }) => shareOf(errors, requests) },
          { title: text.noRoute, kind: 'number', cell: ({ noRoute, requests }) => shareOf(noRoute, requests) },
        ]}
      />
    </Card>
  );
}

export function PastRollouts({ rollouts }: { rollouts: readonly RolloutView[] }): JSX.Element | null {
  if (rollouts.length === 0) return null;
  return (
    <Card title={text.rollouts} flush>
      <Table
        rows={rollouts.slice(0, SHOWN_ROLLOUTS)}
        columns={[
          {
            title: common.state,
            kind: 'narrow',
            cell: ({ state }) => <Status aspect={ASPECTS[state]}>{rolloutStates[state]}</Status>,
          },
          { title: common.version, kind: 'narrow', cell: ({ md5 }) => <code>{shortVersion(md5)}</code> },
          { title: text.outcome, cell: ({ reason }) => reason },
          { title: text.author, kind: 'narrow', cell: ({ startedBy }) => startedBy },
          { title: common.started, kind: 'number', cell: ({ startedAt }) => <Time at={startedAt} /> },
        ]}
      />
    </Card>
  );
}
