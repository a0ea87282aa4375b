import { expect, test } from 'vitest';
import { Controls } from '../../src/logger/controls.ts';
import { startDaemon } from '../support/daemon.ts';
import { call } from './pausing.ts';
import { json, originWith, through } from './support.ts';

test('site files are switched one by one and all at once', async () => {
  const sites = {
    'localhost.js': `export default (m) => m.replace('cat', 'tiger')`,
    'default.js': `export default (m) => m.replace('dog', 'wolf')`,
  };
  const [daemon, origin] = await Promise.all([startDaemon({ sites }), originWith({ '/': [200, {}, 'cat dog'] })]);
  const after = async (route, enabled) => {
    expect((await call(daemon, 'PUT', route, { enabled })).status).toBe(200);
    return String((await through(daemon, `${origin.url}/`)).body);
  };
  expect(await after('sites/localhost%2Ejs', false)).toBe('cat wolf');
  expect((await json(daemon, 'exchanges/1')).sitesOff).toEqual(['localhost.js']);
  expect(await after('sites', false)).toBe('cat dog');
  expect(await after('sites', true)).toBe('cat wolf');
  expect(await after('sites/localhost.js', true)).toBe('tiger wolf');

  const unknown = await call(daemon, 'PUT', 'sites/other.js', { enabled: false });
  expect([unknown.status, (await unknown.json()).error]).toEqual([404, expect.stringContaining('localhost.js')]);
  expect((await call(daemon, 'PUT', 'sites/localhost.js', { enabled: 'no' })).status).toBe(400);
});

test('caching and the network are switched, each without the other', async () => {
  const [daemon, origin] = await Promise.all([startDaemon(), originWith({ '/': [200, { etag: '"1"' }, ''] })]);
  const set = async (switches) => (await call(daemon, 'PUT', 'switches', switches)).json();
  const get = () => through(daemon, `${origin.url}/`, { headers: { 'If-None-Match': '"1"' } });
  expect(await set({ noCache: true })).toEqual({ noCache: true, network: null });
  expect((await get()).headers).toMatchObject({ 'cache-control': 'no-store' });
  expect(origin.seen[0].headers).not.toContain('If-None-Match');

  expect(await set({ network: 'offline' })).toEqual({ noCache: true, network: 'offline' });
  await expect(get()).rejects.toThrow();
  expect((await set({ network: '5g' })).error).toMatch(/slow-3g/);
  expect((await json(daemon, 'status')).switches).toEqual({ noCache: true, network: 'offline' });
  await set({ noCache: false, network: null });
  expect((await get()).headers.etag).toBe('"1"');
});

test('with nothing set, an exchange gets no middleware', () => {
  const none = [];
  const controls = new Controls({ layersFor: () => none });
  controls.setBreakpoints([{ filter: '', on: 'response' }]);
  controls.setSwitches({ noCache: true });
  expect(controls.layersFor('localhost', 80)).toHaveLength(2);
  controls.setBreakpoints([]);
  controls.setSwitches({ noCache: false });
  expect(controls.layersFor('localhost', 80)).toBe(none);
});
