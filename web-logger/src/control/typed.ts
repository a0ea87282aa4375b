// What has been typed into the forms. It outlasts a look at another exchange, a slip of Esc, and a reload.
import { signal } from '@preact/signals';
import type { Draft, Message } from './draft.ts';

export interface Typed {
  /** The fields of the message itself, and those of an answer by hand. */
  edit?: Draft;
  answer?: Draft;
  /** A pasted command, which `edit` then changes. */
  pasted?: Message;
  /** An override's filter. */
  filter?: string;
}

const KEY = 'typed';

function load(): Record<string, Typed> {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? '{}');
  } catch {
    return {};
  }
}

/** By the name of a form: `request new`, `request ID`, `pause ID SINCE`, `message ID`, or an override's route. */
export const typed = signal(load());

/** Without `change`, it forgets the form. */
export function setTyped(form: string, change?: Typed): void {
  const { [form]: before, ...others } = typed.peek();
  typed.value = change ? { ...others, [form]: { ...before, ...change } } : others;
}

export function draftOf(form: string, slot: 'edit' | 'answer' = 'edit'): Draft {
  return typed.value[form]?.[slot] ?? {};
}

export function hasEdits({ edit, answer }: Typed = {}): boolean {
  return Object.keys({ ...edit, ...answer }).length > 0;
}

window.addEventListener('beforeunload', (event) => {
  const kept = Object.entries(typed.peek()).filter(
    ([, each]) => hasEdits(each) || each.pasted || each.filter !== undefined,
  );
  try {
    sessionStorage.setItem(KEY, JSON.stringify(Object.fromEntries(kept)));
  } catch {
    // The browser has no room for it, so it asks before it leaves.
    if (kept.length > 0) event.preventDefault();
  }
});
