import type { VNode } from 'preact';
import type { Detail } from '../../../src/logger/protocol.ts';
import type { Change, Credit } from '../../../src/traffic/record.ts';
import { api } from '../state/api.ts';
import { inBackground } from '../text/background.ts';
import type { TextDiff } from '../text/hunks.ts';
import { Pending } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';
import { useAsync } from '../ui/use-async.ts';
import { Hunks } from './hunks.tsx';
import { Credits } from './rules.tsx';

/** One rule's work on a body. The last has no `index` among the record's steps: its result is the body itself. */
export interface Step {
  /** Several where the record holds nothing between them. */
  credits: Credit[];
  index?: number;
  /** The record holds only the beginning of what it got or of what it left. */
  cut: boolean;
}

interface StepsProps {
  id: number;
  steps: Step[];
  /** The body before the first rule and after the last. */
  texts: [string, string];
  job: 'diffTexts' | 'diffJson';
}

/** Empty unless several rules changed the body. */
export function stepsOf(detail: Detail, side: 'request' | 'response'): Step[] {
  const [original, result] =
    side === 'request' ? [detail.request, detail.sentRequest] : [detail.originResponse, detail.response];
  const changes = detail.changes?.filter((change) => change.side === side && change.part === 'body') ?? [];
  const others = new Set(changes);
  const steps: Step[] = [];
  let cut = original?.body.truncated === true;
  for (const [index, step] of detail.steps?.entries() ?? []) {
    if (step.side !== side) continue;
    const isOwn = ({ site, helper, line }: Change): boolean =>
      site === step.site && helper === step.helper && line === step.line;
    others.delete([...others].find(isOwn) as Change);
    steps.push({ credits: [step], index, cut: cut || step.truncated === true });
    cut = step.truncated === true;
  }
  if (!steps[0]) return [];
  // The rules of a streamed body are credited as each finds its first match, so the last is known by having no step.
  // A breakpoint or a wrapper of `res.write` has none either, and acts before the rules.
  const firstRule = changes.findIndex((change) => !others.has(change));
  const earlier = [...others].slice(0, -1).filter((change) => changes.indexOf(change) < firstRule);
  steps[0].credits.unshift(...earlier);
  return [...steps, { credits: [...others].slice(earlier.length), cut: cut || result?.body.truncated === true }];
}

async function diffsOf({ id, steps, texts, job }: StepsProps, signal: AbortSignal): Promise<TextDiff[]> {
  const diffs: TextDiff[] = [];
  let before = texts[0];
  for (const { index, cut } of steps) {
    const after =
      index === undefined ? texts[1] : await (await api(`exchanges/${id}/steps/${index}`, { signal })).text();
    diffs.push(await inBackground(signal, job, before, after, cut));
    before = after;
  }
  return diffs;
}

/** What each rule did to the body that the one before it left. */
export function Steps(props: StepsProps): VNode {
  const { steps, texts } = props;
  const { value: diffs, error } = useAsync((signal) => diffsOf(props, signal), texts);
  if (!diffs) return <Pending text="Comparing…" error={error && `The steps were not compared. ${error}`} />;
  return (
    <ol class="steps" aria-label="Steps">
      {diffs.map((diff, at) => {
        const { credits, cut } = steps[at] as Step;
        return (
          <li key={at} class={at > 0 ? 'ruled' : ''}>
            <header class="step-title row small">
              <span class="badge">{at + 1}</span>
              <Credits credits={credits} />
              <span class="muted">
                {counted(diff.edits, 'change')}
                {cut && ' in the beginning of the body, which is all that the record holds of this step'}
              </span>
            </header>
            <Hunks diff={diff} />
          </li>
        );
      })}
    </ol>
  );
}
