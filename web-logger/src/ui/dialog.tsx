import type { ComponentChildren, VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Pending } from './blocks.tsx';
import { Form, SubmitButton, useAttempt } from './form.tsx';

interface DialogProps {
  title: string;
  /** The word on its main button, and what the user should know before pressing it. */
  action: string;
  note: string;
  /** It has no fields while they load, or where this error came instead. */
  children: ComponentChildren;
  error?: string;
  /** Another button for its footer. */
  tool?: ComponentChildren;
  /** The dialog closes when `send` has ended well. It shows the failures of both. */
  send(): Promise<void>;
  paste?(event: ClipboardEvent): Promise<void>;
  /** For the Cancel button. Esc only closes the dialog, and so keeps what was typed. */
  onCancel?(): void;
  onClose(): void;
}

export function Dialog(props: DialogProps): VNode {
  const { title, action, note, children, error, tool, send, paste, onCancel, onClose } = props;
  const dialog = useRef<HTMLDialogElement>(null);
  const { fault, attempt } = useAttempt();
  const close = (): void => dialog.current?.close();
  const cancel = (): void => {
    onCancel?.();
    close();
  };
  const submit = (): Promise<void> => attempt(() => children && send().then(close));
  useLayoutEffect(() => dialog.current?.showModal(), []);
  useLayoutEffect(() => dialog.current?.querySelector<HTMLElement>('.field-url input')?.focus(), [!children]);
  return (
    <dialog ref={dialog} aria-label={title} onClose={onClose} onPasteCapture={(event) => attempt(() => paste?.(event))}>
      <Form class="spaced" tabIndex={-1} autofocus send={submit}>
        <h2>{title}</h2>
        {children ?? <Pending error={error} />}
        {fault}
        <footer class="row">
          <span class="muted small grow">{note}</span>
          {tool}
          <button type="button" onClick={cancel}>
            Cancel
          </button>
          <SubmitButton>{action}</SubmitButton>
        </footer>
      </Form>
    </dialog>
  );
}
