import type { JSX } from 'preact';
import { api, token } from '../data/api.ts';
import { discardDrafts, draftCount } from '../editor/use-draft.ts';
import { IconButton } from '../ui/button.tsx';
import { confirm, FormDialog, openDialog } from '../ui/dialog.tsx';
import { Input, type FormValues } from '../ui/fields.tsx';
import { Icon } from '../ui/icon.tsx';
import { attempt } from '../ui/toast.tsx';
import { useCaller } from '../data/session.ts';
import { text } from '../i18n/shell.ts';

export function Account(): JSX.Element {
  const { name, isSignedIn } = useCaller();
  if (!isSignedIn) {
    return (
      <p class="account muted small">
        <Icon name="unlocked" /> {text.open}
      </p>
    );
  }
  return (
    <div class="account">
      <Icon name="user" />
      <strong class="clip grow">{name}</strong>
      <IconButton icon="key" label={text.changePassword} onClick={() => openDialog(<PasswordDialog />)} />
      <IconButton icon="exit" label={text.logOut} onClick={() => askToLogOut(name)} />
    </div>
  );
}

/** Drafts may hold secrets, so they do not stay behind in a browser that someone has logged out of. */
function askToLogOut(user: string): void {
  const logOut = async (): Promise<void> => {
    await api('DELETE /session');
    discardDrafts(user);
    token.value = undefined;
  };
  const drafts = draftCount(user);
  if (drafts === 0) void attempt(logOut);
  else confirm({ title: text.logOutTitle, body: text.logOutBody(drafts), verb: text.logOut, action: logOut });
}

function PasswordDialog(): JSX.Element {
  const change = async (form: FormValues): Promise<void> => {
    await api('PUT /session/password', { oldPassword: form.exact('old'), newPassword: form.exact('new') });
    token.value = undefined;
  };
  return (
    <FormDialog title={text.changePassword} verb={text.changePassword} onSubmit={change}>
      <Input label={text.oldPassword} name="old" type="password" autocomplete="current-password" required />
      <Input
        label={text.newPassword}
        hint={text.passwordHint}
        name="new"
        type="password"
        autocomplete="new-password"
        required
      />
    </FormDialog>
  );
}
