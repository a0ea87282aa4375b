import { parse, print } from 'graphql/language';
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { GraphqlOperation } from '../../../../src/filter/graphql.ts';
import { asError } from '../../../../src/text/errors.ts';
import { parseTree } from '../../payloads/json.ts';
import { Tree } from '../../tree/tree.tsx';
import { Hint, Notice } from '../../ui/blocks.tsx';
import { clip } from '../../ui/format.ts';
import { Tabs } from '../../ui/tabs.tsx';
import { FindScope } from '../find.tsx';
import { TextView } from './text.tsx';

const MOST_TOKENS = 100_000;
/** The printer indents all that is inside a block once for each block around it. */
const DEEPEST = 64;
const MOST_OPERATIONS = 100;

function depthOf(query: string): number {
  let depth = 0;
  let deepest = 0;
  for (const [bracket] of query.matchAll(/[{}[\]]/g)) {
    depth = Math.max(0, depth + ('{['.includes(bracket) ? 1 : -1));
    deepest = Math.max(deepest, depth);
  }
  return deepest;
}

function formatted(query: string): { text: string; problem?: string } {
  try {
    if (depthOf(query) > DEEPEST) throw new Error(`It nests more than ${DEEPEST} deep.`);
    return { text: print(parse(query, { noLocation: true, maxTokens: MOST_TOKENS })) };
  } catch (error) {
    return { text: query, problem: `The query is shown as it was sent. ${asError(error).message}` };
  }
}

function Query({ query }: { query: string }): VNode {
  const { text, problem } = useMemo(() => formatted(query), [query]);
  return (
    <>
      {problem && <Notice tone="noted">{clip(problem)}</Notice>}
      <TextView text={text} language="graphql" label="Query" />
    </>
  );
}

export function GraphqlView({ operations }: { operations: GraphqlOperation[] }): VNode {
  const [chosen, choose] = useState('0');
  const { name, query, variables } = operations[Number(chosen)] ?? (operations[0] as GraphqlOperation);
  const tree = useMemo(() => parseTree(variables ?? ''), [variables]);
  const tabs = operations
    .slice(0, MOST_OPERATIONS)
    .map((each, at) => ({ id: String(at), label: clip(each.name ?? `Operation ${at + 1}`, 40) }));
  return (
    <>
      {tabs.length > 1 && <Tabs label="Operations" tabs={tabs} current={chosen} onChoose={choose} />}
      <div class="graphql stack" key={chosen}>
        {query === undefined ? (
          <Hint>{clip(name ?? 'This operation')} is persisted: the client sent its id in place of its text.</Hint>
        ) : (
          <Query query={query} />
        )}
        {tree && tree.members.length > 0 && (
          <div class="variables stack ruled">
            <h4>Variables</h4>
            <FindScope>
              <Tree value={tree} label="Variables" />
            </FindScope>
          </div>
        )}
      </div>
    </>
  );
}
