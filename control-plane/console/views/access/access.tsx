import type { JSX } from 'preact';
import { NotFound } from '../../ui/not-found.tsx';
import { path } from '../../data/router.ts';
import { useCaller } from '../../data/session.ts';
import { common } from '../../i18n/common.ts';
import { Button } from '../../ui/button.tsx';
import { openDialog } from '../../ui/dialog.tsx';
import { Page, Tabs } from '../../ui/page.tsx';
import { Notice } from '../../ui/states.tsx';
import { RoleDialog } from './role-dialog.tsx';
import { Roles } from './roles.tsx';
import { text } from './text.ts';
import { TokenDialog, Tokens } from './tokens.tsx';
import { UserDialog, Users } from './users.tsx';

export function Access(): JSX.Element {
  const { isSignedIn } = useCaller();
  const tabs = [
    { path: '/access', title: text.users, view: <Users />, verb: text.newUser, dialog: <UserDialog /> },
    { path: '/access/roles', title: text.roles, view: <Roles />, verb: text.newRole, dialog: <RoleDialog /> },
    { path: '/access/tokens', title: text.tokens, view: <Tokens />, verb: text.newToken, dialog: <TokenDialog /> },
  ];
  const tab = tabs.find((each) => each.path === path.value);
  if (!tab) return <NotFound />;
  const create = (
    <Button kind="primary" icon="plus" onClick={() => openDialog(tab.dialog)}>
      {tab.verb}
    </Button>
  );
  return (
    <Page title={common.access} subtitle={text.about} actions={create}>
      {!isSignedIn && <Notice aspect="caution">{text.off}</Notice>}
      <Tabs tabs={tabs} />
      {tab.view}
    </Page>
  );
}
