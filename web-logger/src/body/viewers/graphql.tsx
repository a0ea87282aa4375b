import { graphqlOperations } from '../../../../src/filter/graphql.ts';
import { lazy } from '../../ui/lazy.tsx';
import type { Content } from '../load.ts';
import type { View } from './viewer.ts';

const LONGEST = 8_000_000;

export const GraphqlView = lazy(async () => (await import('./graphql-view.tsx')).GraphqlView);

export function graphqlViewer({ text, mediaType, url = '', side }: Content): View | undefined {
  if (!text || text.length > LONGEST || side !== 'request') return undefined;
  const operations = graphqlOperations(url, mediaType, text);
  return operations.length > 0 ? { name: 'GraphQL', node: <GraphqlView operations={operations} /> } : undefined;
}
