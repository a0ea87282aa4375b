import { signal } from '@preact/signals';
import { asError } from '../../../src/text/errors.ts';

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
    const made = typeof text === 'string' ? Promise.resolve(text) : text();
    // Safari lets a page write only during the click, so the clipboard gets a promise of the text.
    const blob = made.then((value) => new Blob([value], { type: 'text/plain' }));
    await Promise.all([made, blob, navigator.clipboard.write([new ClipboardItem({ 'text/plain': blob })])]);
    return `Copied ${what}`;
  });
}
