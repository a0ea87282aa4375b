import fs from 'node:fs';
import { expect, test, vi } from 'vitest';
import { marks, openSites } from './kit.ts';

const FILES = { 'a.localhost.js': marks('a'), 'default.js': marks('all') };

test('a file that is switched off stays off through saves and removal, and the others run', async () => {
  const { sites, get, write, at, logged } = await openSites(FILES);
  const onChange = vi.fn();
  sites.subscribe(onChange);
  expect(sites.setEnabled('a.localhost.js', false)).toBe(true);
  expect(onChange).toHaveBeenCalledOnce();
  expect(await get()).toBe('all;');

  fs.rmSync(at('a.localhost.js'));
  await expect.poll(() => logged.at(-1)?.msg).toBe('Removed a.localhost.js');
  write('a.localhost.js', marks('again'));
  await expect.poll(() => sites.status().sites.map(({ enabled }) => enabled)).toEqual([false, true]);
  expect(await get()).toBe('all;');

  sites.setEnabled('a.localhost.js', true);
  expect(await get()).toContain('again;');
  expect(sites.setEnabled('nobody.js', false)).toBe(false);
});

test("the switch for all files leaves each file's own as it is", async () => {
  const { sites, get } = await openSites(FILES);
  sites.setEnabled('default.js', false);
  sites.setAllEnabled(false);
  expect(await get()).toBe('origin');
  expect(sites.status()).toMatchObject({ sitesEnabled: false, sites: [{ enabled: true }, { enabled: false }] });
  sites.setAllEnabled(true);
  expect(await get()).toBe('a;');
});

test('each rule counts the exchanges that it ran for, and those that it changed', async () => {
  const site = `import { replace } from 'mumpsimus';
function idle(req, res, next) { next(); }
export default [
  idle,
  (req, res, next) => { if (req.host === 'b.localhost') req.headers['x-chain'] = 'b'; next(); },
];`;
  const { sites, get } = await openSites({ 'default.js': site });
  for (const host of ['a.localhost', 'b.localhost', 'c.localhost']) await get(host);
  expect(sites.status().sites[0].rules).toEqual([
    { name: 'idle', line: 2, ran: 3, changed: 0 },
    { name: 'middleware', line: 5, ran: 3, changed: 1 },
  ]);
});

test('a mock has not run for the requests that its filter refused', async () => {
  const site = `import { respond, when } from 'mumpsimus';
export default [
  respond('a', 'method:GET host:a.localhost'),
  when('method:GET host:b.localhost', respond('b', 'path:/never')),
  respond('c', 'graphql:GetMe'),
];`;
  const { sites, get } = await openSites({ 'default.js': site });
  for (const host of ['a.localhost', 'b.localhost', 'c.localhost']) await get(host);
  expect(sites.status().sites[0].rules.map(({ ran }) => ran)).toEqual([1, 1, 0]);
});
