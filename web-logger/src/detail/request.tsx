import type { VNode } from 'preact';
import type { Detail } from '../../../src/logger/protocol.ts';
import { BodyView } from '../body/body-view.tsx';
import { FormView } from '../body/form-view.tsx';
import { Hint, Section } from '../ui/blocks.tsx';

export function RequestTab({ detail }: { detail: Detail }): VNode {
  const query = /\?([^#]*)/.exec(detail.url)?.[1];
  const hasBody = detail.request.body.size > 0;
  if (!query && !hasBody) return <Hint>This request has no query and no body.</Hint>;
  return (
    <>
      {query && (
        <Section title="Query">
          <FormView text={query} />
        </Section>
      )}
      {hasBody && <BodyView detail={detail} part="request" />}
    </>
  );
}
