import type { JSX } from 'preact';
import { useCanWrite } from '../../data/session.ts';
import { api } from '../../data/api.ts';
import { PACE, useQuery } from '../../data/use-query.ts';
import { Diff } from '../../editor/diff.tsx';
import type { OpenDocument } from '../../editor/use-document.ts';
import { Button } from '../../ui/button.tsx';
import { confirm } from '../../ui/dialog.tsx';
import { Chips } from '../../ui/marks.tsx';
import { Card } from '../../ui/page.tsx';
import { Empty, Loaded } from '../../ui/states.tsx';
import { text } from './text.ts';

export function Beta({ document: { key, published } }: { document: OpenDocument }): JSX.Element {
  const query = useQuery((api) => api('GET /config/beta', key), [], { every: PACE.calm });
  const stop = (): void =>
    confirm({ title: text.stop, body: text.stopping, verb: text.stop, action: () => api('DELETE /config/beta', key) });
  const promote = (): void =>
    confirm({
      title: text.promote,
      body: text.promoting,
      verb: text.promote,
      isDestructive: false,
      action: () => api('POST /config/beta/promote', key),
    });
  const actions = useCanWrite(key) && (
    <>
      <Button onClick={stop}>{text.stop}</Button>
      <Button kind="primary" onClick={promote}>
        {text.promote}
      </Button>
    </>
  );
  return (
    <Loaded query={query}>
      {(beta) =>
        beta ? (
          <>
            <Card title={text.betaFor} actions={actions}>
              <Chips items={beta.addresses} />
            </Card>
            <Diff before={published?.content ?? ''} after={beta.content} />
          </>
        ) : (
          <Card flush>
            <Empty icon="configs" title={text.noBeta} hint={text.noBetaHint} />
          </Card>
        )
      }
    </Loaded>
  );
}
