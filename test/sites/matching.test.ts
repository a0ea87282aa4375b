import fs from 'node:fs';
import path from 'node:path';
import { expect, test } from 'vitest';
import { UsageError } from '../../src/text/errors.ts';
import { marks, openSites, says } from './kit.ts';

const marking = (...names) => Object.fromEntries(names.map((name) => [name, marks(path.parse(name).name)]));

test('--use files run as given, then default, then from the least to the most specific', async () => {
  const files = marking('api.shop.localhost.js', 'shop.localhost@81.js', 'shop.localhost.js', 'default@81.js');
  const { get, sites } = await openSites(
    { ...files, ...marking('default.js', '../z.js', '../a.js') },
    { use: ['../z.js', '../a.js', '../z.js'] },
  );
  expect(await get('v2.api.shop.localhost:81')).toBe(
    'z;a;default;default@81;shop.localhost;shop.localhost@81;api.shop.localhost;',
  );
  expect(await get('shop.localhost')).toBe('z;a;default;shop.localhost;');
  expect(await get('workshop.localhost')).toBe('z;a;default;');
  expect([sites.hasOwnSite('x.shop.localhost', 443), sites.hasOwnSite('workshop.localhost', 81)]).toEqual([
    true,
    false,
  ]);
});

test.each([
  ['Shop.LOCALHOST.JS', 'sHop.localhost'],
  ['DEFAULT.Ts', 'any.localhost'],
  ['bücher.localhost.js', 'xn--bcher-kva.localhost'],
  ['bu\u0308cher.localhost.js', 'xn--bcher-kva.localhost'],
  ['xn--bcher-kva.localhost.js', 'www.xn--bcher-kva.localhost'],
  ['shop.localhost.js', 'shop.localhost.'],
  ['*.shop.localhost.js', 'www.shop.localhost'],
  ['localhost:3000.js', 'localhost:3000'],
  ['127.0.0.1@3000.js', '127.0.0.1:3000'],
  ['[::1].js', '[::1]:3000'],
  ['[--1]@3000.js', '[::1]:3000'],
  ['http-api.localhost.js', 'http-api.localhost'],
  ['httpbin.localhost.js', 'httpbin.localhost'],
])('%s runs for %s', async (name, host) => {
  expect(await (await openSites({ [name]: says('ran') })).get(host)).toBe('ran');
});

test('files for one host in two languages both run, by name', async () => {
  const { get } = await openSites({ 'a.localhost.ts': marks('ts'), 'a.localhost.js': marks('js') });
  expect(await get()).toBe('js;ts;');
});

test("subfolders, declarations, shared modules and editors' files are not sites", async () => {
  const names = [
    ...['lib/default.js', 'default.js/index.js', 'default.d.ts', 'default.d.mts', '_default.js', '.default.js'],
    ...['default.js~', '#default.js#', '.#default.js', '.default.js.swp', 'default.js.tmp', 'default.js.bak', '4913'],
    ...['default.js___jb_tmp___', 'flycheck_default.js', 'package.json', 'README.md', 'notes.txt'],
  ];
  const { sites } = await openSites(Object.fromEntries(names.map((name) => [name, 'throw new Error()'])));
  expect(sites.status()).toEqual({ sitesEnabled: true, sites: [], errors: [] });
});

test.each([
  ['https:example.com.ts', /named after a URL.*Rename it to example\.com\.ts$/],
  ['https___example.com_cart.js', /Rename it to example\.com\.js$/],
  ['http:--localhost:3000.ts', /Rename it to localhost@3000\.ts$/],
  ['https%3A%2F%2Fexample.com%2F.ts', /Rename it to example\.com\.ts$/],
  ['https:/example.com.ts', /^https:: .*named after a URL.*example\.com\.ts/],
  ['example.com', /no extension\. Rename it to example\.com\.ts$/],
  ['example.com.ts.txt', /Rename it to example\.com\.ts$/],
  ['example.com.ts.js', /two extensions\. Rename it to example\.com\.js$/],
  ['example.com.tsx', /JSX is not supported/],
  ['example.com copy.ts', /"example\.com copy" is not a host.*start its name with _/],
  ['a.com,b.com.ts', /is not a host/],
  ['localhost@99999.ts', /is not a host/],
])('the misnamed %s is reported with its fix', async (name, message) => {
  const { errors, sites } = await openSites({ [name]: says('ran') });
  expect(errors()).toEqual([expect.stringMatching(message)]);
  expect(sites.status().sites).toEqual([]);
});

test('a sites folder that is a file is reported', async () => {
  const prepare = (dir) => fs.mkdirSync(path.dirname(dir)) ?? fs.writeFileSync(dir, '');
  expect((await openSites({}, { prepare })).errors()).toEqual([expect.stringMatching(/Make it a folder/)]);
});

test('a --use file that is missing, or is no script, is a usage error', async () => {
  await expect(openSites({}, { use: ['gone.js'] })).rejects.toThrow(UsageError);
  await expect(openSites({ 'a.py': '' }, { use: ['a.py'] })).rejects.toThrow(/a\.py is no script.*\.coffee/);
});

test('the status names each site, its hosts and its hits', async () => {
  const { sites, get, at } = await openSites(marking('localhost@81.js', 'default.js'));
  await get('localhost:81');
  await get('localhost:82');
  expect(sites.status().sites).toMatchObject([
    { name: 'default.js', file: at('default.js'), pattern: '*', hits: 2, loadedAt: expect.any(Number) },
    expect.objectContaining({ name: 'localhost@81.js', pattern: 'localhost:81', hits: 1 }),
  ]);
});
