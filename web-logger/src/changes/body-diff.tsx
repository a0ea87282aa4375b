import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Detail, Part } from '../../../src/logger/protocol.ts';
import { formatSize } from '../../../src/text/units.ts';
import type { Credit } from '../../../src/traffic/record.ts';
import { BodyView } from '../body/body-view.tsx';
import { type Content, loadContent } from '../body/load.ts';
import { MediaView, mediaOf } from '../body/viewers/media.tsx';
import { isProtobuf } from '../body/views.tsx';
import { inBackground } from '../text/background.ts';
import type { TextDiff } from '../text/hunks.ts';
import { languageOf } from '../text/language.ts';
import { Hint, Notice, Pending } from '../ui/blocks.tsx';
import { counted, facts } from '../ui/format.ts';
import { Tabs } from '../ui/tabs.tsx';
import { useLatest } from '../ui/use-latest.ts';
import { Hunks } from './hunks.tsx';
import { Credits } from './rules.tsx';
import { type Step, Steps } from './steps.tsx';

const MOST_BYTES = 2 * 1024 * 1024;

type Pair<T> = [before: T, after: T];

interface Comparison {
  contents: Pair<Content>;
  /** Undefined for images, and for bytes that are too many. */
  diff?: TextDiff;
}

/** One body of one exchange. */
export interface BodySource {
  detail: Detail;
  part: Part;
}

interface BodyDiffProps {
  before: BodySource;
  after: BodySource;
  /** The names of the two bodies. */
  labels?: Pair<string>;
  credits?: Credit[];
  steps?: Step[];
}

function isImage({ mediaType }: Content): boolean {
  return mediaOf(mediaType) === 'Image';
}

function jobFor(contents: Pair<Content>): 'diffJson' | 'diffTexts' {
  return contents.every(({ mediaType }) => languageOf(mediaType) === 'json') ? 'diffJson' : 'diffTexts';
}

async function compare(sources: Pair<BodySource>, signal: AbortSignal): Promise<Comparison> {
  const loading = sources.map(({ detail, part }) => loadContent(detail, part, signal));
  const contents = (await Promise.all(loading)) as Pair<Content>;
  const [before, after] = contents;
  if (contents.every(isProtobuf)) {
    const { protobufText } = await import('../body/schema.ts');
    const [first, second] = await Promise.all(contents.map((content) => protobufText(content, signal)));
    const diff = first && second ? await inBackground(signal, 'diffJson', first, second) : undefined;
    // Long bytes are shown cut, so the same fields do not prove the same body.
    if (diff?.edits) return { contents, diff };
  } else if (before.text !== undefined && after.text !== undefined) {
    const diff = await inBackground(signal, jobFor(contents), before.text, after.text);
    // The same text may be other bytes, as in another charset.
    if (diff.edits > 0) return { contents, diff };
  }
  if (contents.some(({ bytes }) => bytes.length > MOST_BYTES) || contents.every(isImage)) return { contents };
  return { contents, diff: await inBackground(signal, 'diffBytes', before.bytes, after.bytes) };
}

function Difference({ contents, diff, cut }: Comparison & { cut: boolean }): VNode {
  const [before, after] = contents;
  if (before.bytes.length === after.bytes.length && before.bytes.every((byte, at) => byte === after.bytes[at])) {
    return (
      <Hint>{cut ? 'The recorded beginnings are the same. The rest may differ.' : 'The bytes are the same.'}</Hint>
    );
  }
  if (!contents.every(isImage)) return diff ? <Hunks diff={diff} /> : <Hint>The bytes differ.</Hint>;
  return (
    <div class="side-by-side">
      <MediaView {...before} />
      <MediaView {...after} />
    </div>
  );
}

export function BodyDiff(props: BodyDiffProps): VNode {
  const { before, after, labels = ['Before', 'After'], credits = [], steps = [] } = props;
  const [chosen, setView] = useState<string>();
  const bodies = [before, after].map(({ detail, part }) => detail[part]?.body);
  const cut = bodies.some((body) => body?.truncated);
  const version = bodies.map((body) => body?.truncated || body?.size).join();
  const { value, error } = useLatest<Comparison>((_, signal) => compare([before, after], signal), version);
  const [first = '', last = ''] = value?.contents.map(({ text }) => text) ?? [];
  const stepped = steps.length > 0 && (!value || value.contents.every(({ text }) => text !== undefined));
  const views = [...(stepped ? ['Steps'] : []), 'Diff', ...labels];
  const view = chosen ?? (stepped && !steps.some((step) => step.cut) ? 'Steps' : 'Diff');
  const sizes = value?.contents
    .map(({ bytes }, at) => formatSize((cut && bodies[at]?.size) || bytes.length))
    .join(' → ');
  return (
    <div class="diff card box">
      <header class="row wrap">
        <h4>Body</h4>
        <span class="muted">{facts(value?.diff && counted(value.diff.edits, 'change'), sizes)}</span>
        {view !== 'Steps' && <Credits credits={credits} />}
        <Tabs label="Body" look="segmented" tabs={views} current={view} onChoose={setView} />
      </header>
      {!labels.includes(view) ? (
        <>
          {cut && (
            <Notice tone="noted">
              The record holds only the beginning of this body, so the last difference may be the cut.
            </Notice>
          )}
          {!value && <Pending text="Comparing…" error={error && `The bodies were not compared. ${error}`} />}
          {value && view === 'Diff' && <Difference {...value} cut={cut} />}
          {value && view === 'Steps' && (
            <Steps id={after.detail.id} steps={steps} texts={[first, last]} job={jobFor(value.contents)} />
          )}
        </>
      ) : (
        <div class="whole-body stack">
          <BodyView key={view} {...(view === labels[0] ? before : after)} />
        </div>
      )}
    </div>
  );
}
