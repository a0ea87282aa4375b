import { highlight } from './highlight.ts';
import { diffTexts, type TextDiff } from './hunks.ts';
import { reflow } from './reflow.ts';
import { firstMatch } from './rows.ts';

/** Both are laid out alike first, so that a change of layout does not bury the change of a value. */
function diffJson(before: string, after: string, cut = false): TextDiff {
  const diff = diffTexts(reflow(before, 'json'), reflow(after, 'json'), cut);
  return diff.edits > 0 ? diff : diffTexts(before, after, cut);
}

const JOBS = { highlight, reflow, diffTexts, diffJson, firstMatch };
export type Jobs = typeof JOBS;

self.onmessage = ({ data: { name, args } }: MessageEvent<{ name: keyof Jobs; args: [never, never] }>): void => {
  self.postMessage(JOBS[name](...args));
};
