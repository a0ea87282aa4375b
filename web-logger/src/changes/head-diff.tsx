import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Change } from '../../../src/traffic/record.ts';
import { Link, Paged } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';
import { type Head, type HeadGroup, headGroups } from './head-rows.ts';
import { DiffLine } from './hunks.tsx';
import { Credits } from './rules.tsx';

function creditsFor({ name }: HeadGroup, changes: Change[]): Change[] {
  if (!name) return changes.filter(({ part }) => part === 'line');
  const names = ({ summary }: Change): string[] => summary.toLowerCase().split(/[\s,;]+/);
  return changes.filter(
    (change) => change.part === 'header' && names(change).includes(name.toLowerCase().replace('trailer ', '')),
  );
}

/** With `changes`, each row says who changed it. Without, these are the heads of two exchanges. */
export function HeadDiff({ before, after, changes }: { before: Head; after: Head; changes?: Change[] }): VNode | null {
  const [whole, setWhole] = useState(false);
  const groups = headGroups(before, after);
  const changed = groups.filter((group) => group.changed);
  if (changes && changed.length === 0) return null;
  const credited = (whole ? groups : changed).map((group) => ({ group, credits: creditsFor(group, changes ?? []) }));
  // What the user's own files did comes before what followed from it.
  if (!whole) credited.sort((a, b) => Math.sign(b.credits.length) - Math.sign(a.credits.length));
  const lines = credited.flatMap(({ group, credits }) =>
    group.rows.map((row) => ({
      row,
      credits: changes && group.changed && row === group.rows.at(-1) ? credits : undefined,
    })),
  );
  return (
    <div class="diff card box">
      <header class="row wrap">
        <h4>Headers</h4>
        <span class="muted">{counted(changed.length, changes ? 'change' : 'difference')}</span>
        <Link look="far" onClick={() => setWhole(!whole)}>
          {whole ? 'Only what differs' : 'Show all'}
        </Link>
      </header>
      <Paged items={lines} step={200}>
        {({ row, credits }, index) => (
          <DiffLine key={index} row={row}>
            {credits && credits.length > 0 && <Credits credits={credits} />}
            {credits?.length === 0 && (
              <span class="tag" title="The proxy keeps lengths, codings and caching in step with the rules">
                automatic
              </span>
            )}
          </DiffLine>
        )}
      </Paged>
    </div>
  );
}
