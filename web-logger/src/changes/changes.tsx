import type { VNode } from 'preact';
import type { Detail } from '../../../src/logger/protocol.ts';
import { FailureNotice } from '../detail/failures.tsx';
import { Section } from '../ui/blocks.tsx';
import { capitalized } from '../ui/format.ts';
import { BodyDiff } from './body-diff.tsx';
import { HeadDiff } from './head-diff.tsx';
import { Rules } from './rules.tsx';
import { stepsOf } from './steps.tsx';

const SIDES = {
  request: { caption: 'as the client sent it → as the origin got it', parts: ['request', 'sentRequest'] },
  response: { caption: 'as the origin sent it → as the client got it', parts: ['originResponse', 'response'] },
} as const;

function SideDiff({ detail, side }: { detail: Detail; side: keyof typeof SIDES }): VNode | null {
  const { caption, parts } = SIDES[side];
  const [before, after] = parts.map((part) => detail[part]);
  if (!before || !after) return null;
  const changes = detail.changes?.filter((change) => change.side === side) ?? [];
  return (
    <Section title={capitalized(side)} aside={<span class="muted small cut">{caption}</span>}>
      {detail.bodyChanged[side] && (
        <BodyDiff
          before={{ detail, part: parts[0] }}
          after={{ detail, part: parts[1] }}
          steps={stepsOf(detail, side)}
          credits={changes.filter(({ part }) => part === 'body')}
        />
      )}
      <HeadDiff before={before} after={after} changes={changes} />
    </Section>
  );
}

export function ChangesTab({ detail }: { detail: Detail }): VNode {
  return (
    <div class="changes">
      <FailureNotice detail={detail} />
      <Rules detail={detail} />
      <SideDiff detail={detail} side="response" />
      <SideDiff detail={detail} side="request" />
    </div>
  );
}
