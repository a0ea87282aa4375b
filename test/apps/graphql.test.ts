import { createSchema, createYoga } from 'graphql-yoga';
import { replaceJson, respond } from 'mumpsimus';
import { expect, test } from 'vitest';
import { serving } from '../body/exchange.ts';
import { openPage } from '../support/browser.ts';
import { httpOrigin, httpsOrigin } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

test("two of a GraphQL server's operations are patched by name, and the others left alone", async () => {
  const schema = createSchema({
    typeDefs: 'scalar File type Query { plan: String, items(list: File): Int }',
    resolvers: { Query: { plan: () => 'free', items: () => 1 } },
  });
  const api = `https://api.shop.localhost:${await httpsOrigin(createYoga({ schema, logging: false }))}/graphql`;
  const proxy = await startProxy([
    respond({ json: { data: { plan: 'pro' } } }, 'graphql:GetMe'),
    replaceJson(({ data }) => {
      data.items += 98;
    }, 'graphql:GetCart'),
  ]);
  const page = await openPage(proxy);
  await page.goto(`http://app.localhost:${await httpOrigin(serving('text/html', '<p>'))}/`);
  const answers = await page.evaluate((url) => {
    const headers = { 'content-type': 'application/json' };
    const post = (query) => fetch(url, { method: 'POST', headers, body: JSON.stringify({ query }) });
    const upload = new FormData();
    const query = 'query GetCart($list: File) { items(list: $list) }';
    upload.set('operations', JSON.stringify({ query, variables: { list: null } }));
    upload.set('map', '{"0":["variables.list"]}');
    upload.set('0', new File([new Uint8Array([0, 255])], 'list.bin'));
    const asked = [
      post('query GetMe { plan }'),
      post('query GetCart { items }'),
      fetch(`${url}?${new URLSearchParams({ query: 'query GetCart { items }' })}`),
      fetch(url, { method: 'POST', body: upload }),
      post('query GetMeals { plan items }'),
    ];
    return Promise.all(asked.map(async (response) => (await (await response).json()).data));
  }, api);
  expect(answers).toEqual([{ plan: 'pro' }, { items: 99 }, { items: 99 }, { items: 99 }, { plan: 'free', items: 1 }]);
});
