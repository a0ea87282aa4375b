// What every form of the page is made of.
import type { ButtonHTMLAttributes, ComponentChildren, FormHTMLAttributes, InputHTMLAttributes, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { asError } from '../../../src/text/errors.ts';
import { Notice } from './blocks.tsx';

export function isSubmitKey({ key, ctrlKey, metaKey, repeat }: KeyboardEvent): boolean {
  return key === 'Enter' && (ctrlKey || metaKey) && !repeat;
}

/** Ctrl+Enter submits it too, and then does nothing else, such as resuming a paused exchange. */
export function Form({ send, ...form }: FormHTMLAttributes & { send(form: HTMLFormElement): unknown }): VNode {
  function submit(event: Event): void {
    event.preventDefault();
    event.stopPropagation();
    send(event.currentTarget as HTMLFormElement);
  }
  return <form {...form} onSubmit={submit} onKeyDown={(event) => isSubmitKey(event) && submit(event)} />;
}

interface Control {
  label: string;
  set?(value: string): void;
}

export function Input({ label, set, ...input }: Control & InputHTMLAttributes): VNode {
  const onInput = (event: Event): void => set?.((event.target as HTMLInputElement).value);
  return <input aria-label={label} autocomplete="off" spellcheck={false} onInput={onInput} {...input} />;
}

/** `options` are each value with its words. */
export function Select(props: Required<Control> & { value: string; options: Record<string, string> }): VNode {
  return (
    <select aria-label={props.label} value={props.value} onChange={(event) => props.set(event.currentTarget.value)}>
      {Object.entries(props.options).map(([value, words]) => (
        <option key={value} value={value}>
          {words}
        </option>
      ))}
    </select>
  );
}

export function SubmitButton({ children, ...button }: ButtonHTMLAttributes<HTMLButtonElement>): VNode {
  return (
    <button type="submit" class="primary" aria-keyshortcuts="Control+Enter Meta+Enter" {...button}>
      {children}
      <span class="shortcut roomy" aria-hidden="true">
        {navigator.platform.startsWith('Mac') ? '⌘ Enter' : 'Ctrl+Enter'}
      </span>
    </button>
  );
}

/** Runs a form's actions one at a time. `fault` shows why the last one failed. */
export function useAttempt(): { fault: ComponentChildren; attempt(action: () => unknown): Promise<void> } {
  const [error, setError] = useState<string>();
  const [state] = useState({ busy: false });
  async function attempt(action: () => unknown): Promise<void> {
    if (state.busy) return;
    state.busy = true;
    setError(undefined);
    try {
      await action();
    } catch (thrown) {
      setError(asError(thrown).message);
    }
    state.busy = false;
  }
  // Further lines may mark a place in a filter.
  const [reason, ...place] = error?.split('\n') ?? [];
  const fault = reason && (
    <Notice tone="failed" role="alert">
      {reason}
      <pre>{place.join('\n')}</pre>
    </Notice>
  );
  return { fault, attempt };
}
