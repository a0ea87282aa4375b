import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Apps } from '../../src/proxy/apps/apps.ts';
import { findInProc } from '../../src/proxy/apps/linux.ts';
import { lsofFinder, netstatFinder } from '../../src/proxy/apps/tools.ts';
import { Engine } from '../../src/proxy/engine.ts';
import { Authority, createCa } from '../../src/tls/authority.ts';
import { curl } from '../support/clients.ts';
import { needs } from '../support/needs.ts';
import { httpsOrigin, identity, serve, tempFile } from '../support/origins.ts';

const onLinux = process.platform === 'linux';

async function startEngine(options = {}) {
  const authority = new Authority(await createCa());
  const engine = new Engine({ upstreamCa: identity.cert, ...options }, { authority: () => authority, findsApps: true });
  await engine.listen(0);
  onTestFinished(() => engine.close());
  return {
    port: engine.port,
    url: engine.url,
    ca: authority.cert,
    records: () => engine.store.ids().map((id) => engine.store.get(id)),
  };
}

describe.runIf(onLinux)('the program behind a connection', () => {
  test.each([
    ['/proc', () => findInProc],
    ['lsof', () => lsofFinder(needs('lsof'))],
  ])('is found by %s, among others, and over IPv6', async (_title, finder) => {
    const server = net.createServer();
    const port = await serve(server, '::');
    const apps = new Apps(port, finder());
    for (const host of ['127.0.0.1', '[::1]']) {
      const child = spawn(needs('curl'), ['-qg', '--noproxy', '*', `http://${host}:${port}/`], { stdio: 'ignore' });
      onTestFinished(() => void child.kill());
      const [socket] = await once(server, 'connection');
      expect(await apps.behind(socket)).toEqual({ name: 'curl', pid: child.pid });
    }
  });

  test('is on the record, and for one that is gone at once it is right or absent', async () => {
    const proxy = await startEngine();
    const held = [];
    const port = await httpsOrigin((req, res) => (req.url === '/held' ? held.push(res) : res.end()));
    const reply = curl(proxy, `https://localhost:${port}/held`);
    await expect.poll(() => held[0] && proxy.records()[0].client.app?.name).toBe('curl');
    held[0].end();
    await reply;
    const quick = Array.from({ length: 8 }, async (_, n) => {
      const child = spawn(needs('curl'), ['-qs', '--noproxy', '', '-x', proxy.url, `http://localhost:1/${n}`], {
        stdio: 'ignore',
      });
      await once(child, 'exit');
      return child.pid;
    });
    const pids = await Promise.all(quick);
    const records = proxy.records().slice(1);
    expect(records).toHaveLength(8);
    for (const { request, client } of records) expect([undefined, pids[request.url.at(-1)]]).toContain(client.app?.pid);
  });
});

test('a connection that closes during the search gets no name, since its port may have been taken again', async () => {
  const server = net.createServer();
  const port = await serve(server);
  net.connect(port, '127.0.0.1').on('error', () => {});
  const [socket] = await once(server, 'connection');
  const finder = async ([key]) => socket.destroy() && new Map([[key, { name: 'other', pid: 1 }]]);
  expect(await new Apps(port, finder).behind(socket)).toBeUndefined();
});

test("Windows' netstat and tasklist are read in any language", async () => {
  const netstat = [
    '  Proto  Lokale Adresse         Remoteadresse          Status           PID',
    '  TCP    127.0.0.1:8080         127.0.0.1:50001        HERGESTELLT     40',
    '  TCP    127.0.0.1:50001        127.0.0.1:8080         HERGESTELLT     77',
    '  TCP    127.0.0.1:50002        127.0.0.1:8080         WARTEND         0',
    '  TCP    [::1]:50003            [::1]:8080             HERGESTELLT     78',
  ].join('\r\n');
  const tasks =
    '"System Idle Process","0","Services"\r\n"node.exe","40","Console"\r\n"curl.exe","77","Console"\r\n"My App.EXE","78","Console"';
  const find = netstatFinder(async (program) => (program.endsWith('netstat.exe') ? netstat : tasks));
  const wanted = ['127.0.0.1 50001 127.0.0.1', '127.0.0.1 50002 127.0.0.1', '::1 50003 ::1'];
  expect([...(await find(new Set(wanted), 8080))]).toEqual([
    [wanted[0], { name: 'curl', pid: 77 }],
    [wanted[2], { name: 'My App', pid: 78 }],
  ]);
});

describe('a program that refuses our certificate', () => {
  const run = (program, ...args) =>
    promisify(execFile)(program, args).then(
      ({ stdout }) => stdout,
      () => 'failed',
    );
  /** Each trusts the origin, and not the proxy. */
  const PROGRAMS = {
    curl: (proxy, port, ca) =>
      run(needs('curl'), '-qs', '--noproxy', '', '-x', proxy.url, '--cacert', ca, `https://localhost:${port}/`),
    'Node, which says nothing': (proxy, port, ca) =>
      run(
        process.execPath,
        '-e',
        `require('http').request({ port: ${proxy.port}, host: '127.0.0.1', method: 'CONNECT', path: 'localhost:${port}' })
        .on('connect', (_, socket) => tls.connect({ socket, host: 'localhost', ca: fs.readFileSync(process.argv[1]) }, function () {
          http.get({ createConnection: () => this }, (res) => res.pipe(process.stdout));
        })).end()`,
        ca,
      ),
  };

  test.each(Object.entries(PROGRAMS))(
    'is tunnelled from its next try, and the record says so: %s',
    async (_name, ask) => {
      const proxy = await startEngine({ tunnelRefusers: true });
      const [port, ca] = [await httpsOrigin((_req, res) => res.end('hello')), tempFile('origin.crt', identity.cert)];
      expect([await ask(proxy, port, ca), await ask(proxy, port, ca)]).toEqual(['failed', 'hello']);
      expect(proxy.records().at(-1)).toMatchObject({
        kind: 'tunnel',
        notes: [{ code: 'tunnelled', level: 'warning' }],
      });
      expect((await curl(proxy, `https://localhost:${port}/`, '--tls-max', '1.2')).text).toBe('hello');
      expect(proxy.records().at(-1).kind).toBe('http');
    },
  );

  test('keeps failing without the option', async () => {
    const proxy = await startEngine();
    const [port, ca] = [await httpsOrigin((_req, res) => res.end('hello')), tempFile('origin.crt', identity.cert)];
    expect([await PROGRAMS.curl(proxy, port, ca), await PROGRAMS.curl(proxy, port, ca)]).toEqual(['failed', 'failed']);
  });
});
