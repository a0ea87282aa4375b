import type { VNode } from 'preact';
import { graphqlOperations } from '../../../src/filter/graphql.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { BodyView } from '../body/body-view.tsx';
import { FindScope } from '../body/find.tsx';
import { GraphqlView } from '../body/views.tsx';
import { Hint, Section } from '../ui/blocks.tsx';
import { Fields } from '../ui/captured.tsx';

export function RequestTab({ detail }: { detail: Detail }): VNode {
  const query = /\?([^#]*)/.exec(detail.url)?.[1];
  const hasBody = detail.request.body.size > 0;
  if (!query && !hasBody) return <Hint>This request has no query and no body.</Hint>;
  const operations = hasBody ? [] : graphqlOperations(detail.url, '', '');
  return (
    <>
      {query && (
        <Section title="Query">
          <Fields fields={[...new URLSearchParams(query)]} />
        </Section>
      )}
      {operations.length > 0 && (
        <div class="content stack">
          <FindScope>
            <GraphqlView operations={operations} />
          </FindScope>
        </div>
      )}
      {hasBody && <BodyView detail={detail} part="request" />}
    </>
  );
}
