import { signal } from '@preact/signals';
import { asError } from '../../../src/errors.ts';

const SHOWN_FOR = 3500;

export const toast = signal<{ text: string; failed: boolean }>();

/** Runs an action and shows the text that it resolves with for a moment, or its error until that is dismissed. */
export async function announce(action: () => Promise<string>): Promise<void> {
  try {
    const shown = { text: await action(), failed: false };
    toast.value = shown;
    setTimeout(() => {
      if (toast.value === shown) toast.value = undefined;
    }, SHOWN_FOR);
  } catch (error) {
    toast.value = { text: asError(error).message, failed: true };
  }
}

export function copy(what: string, text: string | (() => Promise<string>)): Promise<void> {
  return announce(async () => {
    await navigator.clipboard.writeText(typeof text === 'string' ? text : await text());
    return `Copied ${what}`;
  });
}
