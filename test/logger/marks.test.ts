import { expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { originWith, settled, through } from './support.ts';

const typed = (type, body, status = 200, headers = {}) => [status, { 'content-type': type, ...headers }, body];
const RANGE = { 'content-range': 'bytes 0-1/9' };

/** The paths that are marked as needing attention, once each route has been asked for through these rules. */
async function marked(rules, routes) {
  const sites = { 'localhost.ts': `export default (mf) => [${rules}]` };
  const args = ['--max-rule-body', '1kb'];
  const [daemon, origin] = await Promise.all([startDaemon({ sites, args }), originWith(routes)]);
  for (const path of Object.keys(routes)) await through(daemon, origin.url + path);
  const exchanges = await settled(daemon, Object.keys(routes).length);
  expect(exchanges.filter(({ notes }) => !notes)).toEqual([]);
  return exchanges.filter(({ attention }) => attention).map(({ url }) => new URL(url).pathname);
}

test('rules that do not apply to ordinary traffic mark none of it', async () => {
  const routes = {
    '/script': typed('text/javascript', 'start();'.repeat(1000)),
    '/json': typed('application/json', '{"a":1}'),
    '/text': typed('text/plain', 'OK'),
    '/untyped': [200, {}, 'OK'],
    '/image': typed('image/png', Buffer.alloc(5000)),
    '/film': typed('video/mp4', 'ab', 206, RANGE),
    '/events': typed('text/event-stream', 'data: a\n\n'),
    '/same': typed('text/html', '', 304),
    '/empty': typed('application/json', ''),
    '/moved': [302, { location: '/' }, ''],
  };
  const rules = 'mf.replace("absent", ""), mf.replaceJson(() => {}), mf.inject({ style: "b{}" }), mf.dropIntegrity()';
  expect(await marked(rules, routes)).toEqual([]);
});

test('a rule that could not do its work marks the exchange', async () => {
  const routes = {
    '/large': typed('text/css', 'a{}'.repeat(1000)),
    '/coding': typed('text/css', 'a{}', 200, { 'content-encoding': 'unheard-of' }),
    '/range': typed('text/css', 'ab', 206, RANGE),
    '/json': typed('application/json', '{"a":'),
    '/sandbox': typed('text/html', '<html><head></head>', 200, { 'content-security-policy': 'sandbox' }),
  };
  const rules = 'mf.replace((text) => text), mf.replaceJson(() => {}), mf.inject({ script: "start()" })';
  expect(await marked(rules, routes)).toEqual(Object.keys(routes));
});
