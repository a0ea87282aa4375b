// `mumpsimus mcp`, driven by the official client.
import { Client } from '@modelcontextprotocol/sdk/client/index.js';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { expect, onTestFinished, test } from 'vitest';
import { MAX_ANSWER } from '../../src/cli/traffic/tool.ts';
import { breakAt } from '../logger/pausing.ts';
import { harOf, originWith, settled, through } from '../logger/support.ts';
import { BIN, launch, startDaemon } from '../support/daemon.ts';
import { tempDir } from '../support/origins.ts';

const TOKEN = 'k7Qw93hZx01pLm55';
const TEXT = { 'content-type': 'text/plain' };

/** `ask` resolves with a tool's text, which starts with ERROR where the tool failed. */
async function connect(home, ...flags) {
  const client = new Client({ name: 'test', version: '1' });
  const args = [BIN, 'mcp', '--home', home, ...flags];
  await client.connect(new StdioClientTransport({ command: process.execPath, args, env: { HOME: tempDir() } }));
  onTestFinished(() => client.close());
  async function ask(name, input = {}) {
    const { content, isError } = await client.callTool({ name, arguments: input });
    return (isError ? 'ERROR ' : '') + content[0].text;
  }
  return { client, ask };
}

test('an agent finds an exchange, reads what the rules did, sees its broken save, and switches the site', async () => {
  const home = tempDir();
  const { client, ask } = await connect(home);
  const { tools } = await client.listTools();
  const writers = tools.filter(({ annotations }) => !annotations.readOnlyHint).map(({ name }) => name);
  expect(writers).toEqual(['resend', 'resume', 'make_override', 'remove_override', 'switch_site']);
  expect(await ask('list_exchanges')).toMatch(/^ERROR No proxy is running/);
  for (const page of tools.find(({ name }) => name === 'read_manual').inputSchema.properties.page.enum) {
    const text = await ask('read_manual', { page });
    expect([page, text[0], text.length < MAX_ANSWER]).toEqual([page, '#', true]);
  }

  const sites = { 'localhost.js': `export default (m) => [m.replace('cat', 'tiger'), m.replace('dog', 'wolf')]` };
  const origin = await originWith({ '/pet': [200, TEXT, 'my "old" cat (1)'] });
  const daemon = await startDaemon({ sites, home });
  for (const path of ['/pet', '/other']) await through(daemon, origin.url + path);
  await settled(daemon, 2);
  expect(await ask('list_exchanges', { filter: 'is:changed' })).toMatch(
    /^1 of 1 .*\n +1 .* 200 GET .*\/pet .*\[changed](?: \[node])?$/,
  );
  expect(await ask('search_bodies', { text: '"OLD" tiger (' })).toMatch(
    /\/pet.*\n +response body, offset 3: my "old" tiger/,
  );
  expect(await ask('get_exchange', { id: 1 })).toMatch(/## Changes\nlocalhost.js:1, replace.*## Notes\n.*no match/s);
  expect(await ask('get_body', { id: 1, part: 'originResponse' })).toMatch(/\nmy "old" cat \(1\)$/);

  daemon.write('localhost.js', '\nconst = ;');
  await expect.poll(() => ask('get_sites')).toMatch(/localhost.js does not load.*localhost.js:2.*ran 2, changed 1/s);
  expect(await ask('switch_site', { name: 'localhost.js', enabled: false })).toContain('and is off');
  expect(await ask('resend', { id: 1 })).toMatch(/^Exchange 3, .*my "old" cat/s);
  expect(await ask('switch_site', { enabled: false })).toContain('All site files are switched off');

  expect(await ask('switch_site', { name: 'nope.js', enabled: true })).toMatch(/^ERROR There is no site file/);
  expect(await ask('list_exchanges', { filter: 'stauts:5' })).toMatch(/^ERROR .*Did you mean status/s);
  expect(await ask('get_exchange', { id: 9 })).toMatch(/^ERROR There is no exchange 9/);
});

test('secrets are masked unless a flag keeps them, and a resend uses them only at their origin', async () => {
  const routes = { '/me': [200, TEXT, `you are ${TOKEN}`] };
  const [daemon, origin, other] = await Promise.all([startDaemon(), originWith(routes), originWith()]);
  await through(daemon, `${origin.url}/me?access_token=${TOKEN}`, { headers: { Authorization: `Bearer ${TOKEN}` } });
  const [{ ask }, keeping] = await Promise.all([connect(daemon.home), connect(daemon.home, '--secrets', 'keep')]);
  for (const [tool, input] of [
    ['list_exchanges', {}],
    ['search_bodies', { text: 'you are' }],
    ['get_exchange', { id: 1 }],
    ['get_body', { id: 1 }],
    ['resend', { id: 1, headers: { 'X-Try': '2' } }],
  ]) {
    expect(await ask(tool, input)).toMatch(new RegExp(`^(?!.*${TOKEN}).*__masked__`, 's'));
    expect(await keeping.ask(tool, input)).toContain(TOKEN);
  }
  expect(origin.seen[1].headers).toEqual(expect.arrayContaining([`Bearer ${TOKEN}`, 'X-Try']));
  expect(await ask('resend', { id: 1, url: other.url })).toMatch(/^ERROR .*credentials go only to/);
  expect(await ask('resend', { id: 1, body: 'key=__masked__' })).toMatch(/^ERROR __masked__ would be sent/);
  expect([origin.seen.length, other.seen.length]).toEqual([3, 0]);
});

test('every answer is bounded, and says how to get the rest', async () => {
  const daemon = await startDaemon();
  const text = Array.from({ length: 12_000 }, (_, line) => `line ${line}`).join('\n');
  const many = Array.from({ length: 150 }, (_, at) => ({ url: `http://a.localhost/${at}/${'x'.repeat(5000)}` }));
  await daemon.api('har', { method: 'POST', body: harOf([{ url: 'http://a.localhost/', text }, ...many]) });
  const { ask } = await connect(daemon.home);

  async function pages(tool, input, cursor) {
    const answer = await ask(tool, input);
    expect(answer.length).toBeLessThanOrEqual(MAX_ANSWER);
    const next = new RegExp(`again with ${cursor}: (\\d+)`).exec(answer)?.[1];
    const later = next ? await pages(tool, { ...input, [cursor]: Number(next) }, cursor) : [];
    return [answer.slice(answer.indexOf('\n') + 1), ...later];
  }
  expect((await pages('get_body', { id: 1 }, 'offset')).join('') === text).toBe(true);
  const lines = (await pages('list_exchanges', { limit: 200 }, 'before')).reverse().join('\n').split('\n');
  expect(lines.map((line) => Number.parseInt(line, 10))).toEqual(Array.from({ length: 151 }, (_, at) => at + 1));
  expect(await ask('get_exchange', { id: 1 })).toMatch(/^.{4000,6000}more characters\)$/s);
});

test('it answers what was asked before its input ended, writes only the protocol, and exits', async () => {
  const daemon = await startDaemon();
  const run = launch(['mcp', '--home', daemon.home], { stdin: 'pipe' });
  const call = { jsonrpc: '2.0', id: 1, method: 'tools/call', params: { name: 'list_exchanges', arguments: {} } };
  run.child.stdin.end(`${JSON.stringify(call)}\n`);
  expect([await run.exited, run.stderr]).toEqual([0, '']);
  expect(JSON.parse(run.stdout).result.content[0].text).toBe('No exchange matches.');
});

test('an agent waits for a paused request, resumes it with an edit, and overrides its answer for a while', async () => {
  const [daemon, origin] = await Promise.all([startDaemon(), originWith()]);
  const { ask } = await connect(daemon.home);
  await through(daemon, `${origin.url}/cart`);
  expect(await ask('wait_for_exchange', { filter: 'path:/cart', after: 0 })).toMatch(/^Exchange 1, /);
  expect(await ask('wait_for_exchange', { filter: 'path:/cart', seconds: 0.3 })).toMatch(
    /^ERROR No matching exchange came/,
  );

  await breakAt(daemon, 'method:POST');
  const waiting = ask('wait_for_exchange', { filter: 'path:/cart' });
  const sent = through(daemon, `${origin.url}/cart`, {
    method: 'POST',
    body: 'one',
    headers: { cookie: `id=${TOKEN}` },
  });
  expect(await waiting).toMatch(/^Exchange 2, .*paused at the request/);
  expect(await ask('resume', { id: 2, url: 'http://other.localhost/' })).toMatch(/^ERROR .*credentials go only to/);
  expect(await ask('resume', { id: 2, body: 'two', headers: { 'X-Try': '1' } })).toMatch(/^Exchange 2, .*done after/);
  await sent;
  expect(origin.seen[1]).toMatchObject({
    body: Buffer.from('two'),
    headers: expect.arrayContaining(['X-Try', `id=${TOKEN}`]),
  });

  const answerAt = async (path) => String((await through(daemon, origin.url + path)).body);
  const [, made] = /override (\S+)\. /.exec(await ask('make_override', { id: 1, body: 'mocked' }));
  expect(await ask('make_override', { id: 1, body: '{"token":"__masked__"}' })).toMatch(/^ERROR .*Make up a value/);
  await ask('make_override', { url: `${origin.url}/new`, status: 201, headers: { 'X-A': '1' }, body: 'made up' });
  expect((await through(daemon, `${origin.url}/new`)).headers).toMatchObject({
    'content-type': 'application/json',
    'x-a': '1',
  });
  expect([await answerAt('/cart'), await answerAt('/new')]).toEqual(['mocked', 'made up']);
  expect(await ask('list_exchanges', { limit: 1 })).toContain('[overridden]');
  expect(await ask('list_overrides')).toContain(made);
  expect(await ask('remove_override', { id: made })).not.toContain(made);
  expect(await answerAt('/cart')).toBe('done');
});
