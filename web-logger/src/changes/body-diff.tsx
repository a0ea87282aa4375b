import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Detail, Part } from '../../../src/logger/protocol.ts';
import { formatSize } from '../../../src/text/units.ts';
import type { Credit } from '../../../src/traffic/record.ts';
import { BodyView } from '../body/body-view.tsx';
import { ImageView, isImageType } from '../body/image-view.tsx';
import { type Content, loadContent } from '../body/load.ts';
import { inBackground } from '../text/background.ts';
import type { TextDiff } from '../text/hunks.ts';
import { languageOf } from '../text/language.ts';
import { Hint, Notice } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';
import { Tabs } from '../ui/tabs.tsx';
import { useAsync } from '../ui/use-async.ts';
import { Hunks } from './hunks.tsx';
import { Credits } from './rules.tsx';

type Pair<T> = [before: T, after: T];

interface Comparison {
  contents: Pair<Content>;
  /** Undefined where either is not text. */
  diff?: TextDiff;
}

const VIEWS = ['Diff', 'Before', 'After'] as const;

async function compare(detail: Detail, parts: Pair<Part>, signal: AbortSignal): Promise<Comparison> {
  const contents = await Promise.all([loadContent(detail, parts[0], signal), loadContent(detail, parts[1], signal)]);
  const [before, after] = contents;
  if (before.text === undefined || after.text === undefined) return { contents };
  const json = contents.every(({ mediaType }) => languageOf(mediaType) === 'json');
  return { contents, diff: await inBackground(signal, json ? 'diffJson' : 'diffTexts', before.text, after.text) };
}

function Difference({ contents, diff }: Comparison): VNode {
  if (contents.every(({ mediaType }) => isImageType(mediaType))) {
    return (
      <div class="side-by-side">
        <ImageView {...contents[0]} />
        <ImageView {...contents[1]} />
      </div>
    );
  }
  if (!diff) return <Hint>The body is not text. Before and After show its bytes.</Hint>;
  return diff.edits > 0 ? <Hunks diff={diff} /> : <Hint>The text is the same.</Hint>;
}

export function BodyDiff({ detail, parts, credits }: { detail: Detail; parts: Pair<Part>; credits: Credit[] }): VNode {
  const [view, setView] = useState<(typeof VIEWS)[number]>('Diff');
  const { value, error } = useAsync((signal) => compare(detail, parts, signal), [detail.state]);
  const sizes = value?.contents.map(({ bytes }) => formatSize(bytes.length)).join(' → ');
  return (
    <div class="diff">
      <header>
        <h4>Body</h4>
        <span class="muted">
          {[value?.diff && counted(value.diff.edits, 'change'), sizes].filter(Boolean).join(' · ')}
        </span>
        <Credits credits={credits} />
        <Tabs
          label="Body"
          look="segmented"
          tabs={VIEWS.map((id) => ({ id, label: id }))}
          current={view}
          onChoose={(id) => setView(id)}
        />
      </header>
      {view === 'Diff' ? (
        <>
          {parts.some((part) => detail[part]?.body.truncated) && (
            <Notice tone="noted">
              The record holds only the beginning of this body, so the last difference may be the cut.
            </Notice>
          )}
          {error && <Notice tone="failed">The bodies were not compared. {error}</Notice>}
          {value ? <Difference {...value} /> : !error && <Hint>Comparing…</Hint>}
        </>
      ) : (
        <div class="whole-body">
          <BodyView key={view} detail={detail} part={parts[view === 'Before' ? 0 : 1]} />
        </div>
      )}
    </div>
  );
}
