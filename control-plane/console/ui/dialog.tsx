import { signal } from '@preact/signals';
import { Fragment, type ComponentChildren, type JSX } from 'preact';
import { useEffect, useId, useLayoutEffect, useRef } from 'preact/hooks';
import { path } from '../data/router.ts';
import { useAction } from '../data/use-action.ts';
import { common } from '../i18n/common.ts';
import { Button, IconButton } from './button.tsx';
import { Form, type FormValues } from './fields.tsx';
import { ErrorNotice } from './states.tsx';

const opened = signal<{ key: symbol; dialog: JSX.Element } | undefined>(undefined);

/** Shows one dialog, in place of any other. */
export function openDialog(dialog: JSX.Element): void {
  opened.value = { key: Symbol(), dialog };
}

function closeDialog(): void {
  opened.value = undefined;
}

export function Dialogs(): JSX.Element {
  useEffect(() => closeDialog, [path.value]);
  return <Fragment key={opened.value?.key}>{opened.value?.dialog}</Fragment>;
}

interface DialogProps {
  readonly title: string;
  readonly wide?: boolean;
  readonly children: ComponentChildren;
}

function Dialog({ title, wide, children }: DialogProps): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  const titleId = useId();
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    // Closing, rather than only removing it, hands the focus back to where it was.
    return () => dialog?.close();
  }, []);
  return (
    <dialog ref={element} class={wide ? 'wide' : ''} aria-labelledby={titleId} onCancel={closeDialog}>
      <h2 id={titleId}>{title}</h2>
      {children}
    </dialog>
  );
}

export function MessageDialog({ children, ...frame }: DialogProps): JSX.Element {
  return (
    <Dialog {...frame}>
      <div class="stack">
        {children}
        <footer>
          <Button onClick={closeDialog}>{common.close}</Button>
        </footer>
      </div>
    </Dialog>
  );
}

interface FormDialogProps extends DialogProps {
  readonly verb: string;
  readonly isDestructive?: boolean;
  /** It cannot be submitted yet. */
  readonly isBlocked?: boolean;
  /** The dialog closes when this resolves. When it rejects, the dialog shows why and keeps what was typed. */
  readonly onSubmit: (form: FormValues) => unknown;
}

export function FormDialog({
  verb,
  isDestructive,
  isBlocked,
  onSubmit,
  children,
  ...frame
}: FormDialogProps): JSX.Element {
  const { isBusy, error, run } = useAction();
  const submit = async (form: FormValues): Promise<void> => {
    const self = opened.value;
    await onSubmit(form);
    if (opened.value === self) closeDialog();
  };
  return (
    <Dialog {...frame}>
      <Form onSubmit={(form) => run(() => submit(form))}>
        {children}
        <footer>
          <ErrorNotice error={error} />
          <Button onClick={closeDialog}>{common.cancel}</Button>
          <Button kind={isDestructive ? 'danger' : 'primary'} disabled={isBusy || isBlocked}>
            {verb}
          </Button>
        </footer>
      </Form>
    </Dialog>
  );
}

interface Question {
  readonly title: string;
  readonly body: string;
  readonly verb: string;
  readonly isDestructive?: boolean;
  readonly action: () => unknown;
}

/** Asks before an action. The focus starts on Cancel. */
export function confirm({ title, body, verb, isDestructive = true, action }: Question): void {
  openDialog(
    <FormDialog title={title} verb={verb} isDestructive={isDestructive} onSubmit={() => action()}>
      <p class="muted">{body}</p>
    </FormDialog>,
  );
}

/** A row's button that deletes something after asking. `consequence` says what follows from that. */
export function DeleteButton(props: { name: string; consequence: string; action: () => unknown }): JSX.Element {
  const { name, consequence, action } = props;
  const title = common.deleteNamed(name);
  return (
    <IconButton
      icon="trash"
      label={title}
      onClick={() => confirm({ title, body: consequence, verb: common.delete, action })}
    />
  );
}

export function EditButton({ name, dialog }: { name: string; dialog: JSX.Element }): JSX.Element {
  return <IconButton icon="edit" label={common.editNamed(name)} onClick={() => openDialog(dialog)} />;
}
