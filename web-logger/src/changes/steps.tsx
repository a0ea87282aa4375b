import type { VNode } from 'preact';
import type { Detail } from '../../../src/logger/protocol.ts';
import type { Credit } from '../../../src/traffic/record.ts';
import { api } from '../state/api.ts';
import { inBackground } from '../text/background.ts';
import type { TextDiff } from '../text/hunks.ts';
import { Hint, Notice } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';
import { useAsync } from '../ui/use-async.ts';
import { Hunks } from './hunks.tsx';
import { Credits } from './rules.tsx';

/** One rule's work on a body. The last has no `index` among the record's steps: its result is the body itself. */
export interface Step {
  credit: Credit | undefined;
  index?: number;
  truncated?: boolean;
}

interface StepsProps {
  id: number;
  steps: Step[];
  /** The body before the first rule and after the last. */
  texts: [string, string];
  job: 'diffTexts' | 'diffJson';
}

/** Empty unless several rules changed the body. */
export function stepsOf({ steps = [], changes = [] }: Detail, side: 'request' | 'response'): Step[] {
  const earlier = steps.flatMap((step, index) =>
    step.side === side ? { credit: step, index, truncated: step.truncated } : [],
  );
  const last = changes.findLast((change) => change.side === side && change.part === 'body');
  return earlier.length > 0 ? [...earlier, { credit: last }] : [];
}

async function diffsOf({ id, steps, texts, job }: StepsProps, signal: AbortSignal): Promise<TextDiff[]> {
  const diffs: TextDiff[] = [];
  let before = texts[0];
  for (const { index } of steps) {
    const after =
      index === undefined ? texts[1] : await (await api(`exchanges/${id}/steps/${index}`, { signal })).text();
    diffs.push(await inBackground(signal, job, before, after));
    before = after;
  }
  return diffs;
}

/** What each rule did to the body that the one before it left. */
export function Steps(props: StepsProps): VNode {
  const { steps, texts } = props;
  const { value: diffs, error } = useAsync((signal) => diffsOf(props, signal), texts);
  if (error) return <Notice tone="failed">The steps were not compared. {error}</Notice>;
  if (!diffs) return <Hint>Comparing…</Hint>;
  return (
    <ol class="steps" aria-label="Steps">
      {diffs.map((diff, at) => {
        const { credit, truncated } = steps[at] as Step;
        return (
          <li key={at}>
            <header class="step-title">
              <span class="badge">{at + 1}</span>
              <Credits credits={credit ? [credit] : []} />
              <span class="muted">
                {counted(diff.edits, 'change')}
                {(truncated || steps[at - 1]?.truncated) && ', of which the last may be where the record was cut'}
              </span>
            </header>
            <Hunks diff={diff} />
          </li>
        );
      })}
    </ol>
  );
}
