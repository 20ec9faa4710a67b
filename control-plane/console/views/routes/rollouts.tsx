import type { JSX } from 'preact';
import type { RolloutView } from '../../../../shared/api/rollouts.ts';
import { href } from '../../data/router.ts';
import { useCanWrite } from '../../data/session.ts';
import { api } from '../../data/api.ts';
import { common } from '../../i18n/common.ts';
import { formatCount, formatMs, formatShare, shortVersion } from '../../i18n/format.ts';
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

const shareOf = (part: number | undefined, whole: number): string =>
  part === undefined || whole === 0 ? '–' : formatShare(part / whole);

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
  const { group, dataId } = rollout;
  const routes = evidence.routes?.map(({ routeId: id, ...sides }) => {
    return { scope: <a href={href('/routes/route', { group, dataId, id })}>{id}</a>, ...sides };
  });
  const rows = [{ scope: text.allRoutes, ...evidence }, ...(routes ?? [])].flatMap((each) => [
    { scope: each.scope, side: text.chosen, ...each.staged },
    { scope: '', side: text[each.comparedWith], ...each.reference },
  ]);
  return (
    <Card title={`${rolloutStates.observing} ${shortVersion(md5)}`} actions={actions} flush>
      <div class="card-body">
        <Status aspect="caution">{reason}</Status>
      </div>
      <Table
        rows={rows}
        columns={[
          { title: common.route, cell: ({ scope }) => scope },
          { title: common.proxies, cell: ({ side }) => side },
          { title: text.requests, kind: 'number', cell: ({ requests }) => formatCount(requests) },
          { title: common.errors, kind: 'number', cell: ({ errors, requests }) => shareOf(errors, requests) },
          { title: text.noRoute, kind: 'number', cell: ({ noRoute, requests }) => shareOf(noRoute, requests) },
          { title: text.refusals, kind: 'number', cell: ({ refusals, requests }) => shareOf(refusals, requests) },
          {
            title: text.upstream4xx,
            kind: 'number',
            cell: ({ upstream4xx, requests }) => shareOf(upstream4xx, requests),
          },
          { title: text.unanswered, kind: 'number', cell: ({ unanswered, requests }) => shareOf(unanswered, requests) },
          { title: 'p50', kind: 'number', cell: ({ p50 }) => formatMs(p50) },
          { title: 'p95', kind: 'number', cell: ({ p95 }) => formatMs(p95) },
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
