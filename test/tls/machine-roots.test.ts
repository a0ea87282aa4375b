import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { keychainRoots, windowsRoots } from '../../src/tls/machine-roots.ts';
import { curl } from '../support/clients.ts';
import { needs } from '../support/needs.ts';
import { httpsOrigin, tempDir, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';
import { issue, issueCa } from './issue.ts';

const siteUnder = async (issuer) =>
  `https://localhost:${await httpsOrigin((_req, res) => res.end('hello'), issue('leaf', { issuer }))}/`;

afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
});

test("a root in the system's bundle is trusted beside --upstream-ca, also when it is installed later", async () => {
  const company = issueCa('company');
  const later = issueCa('later');
  let bundle = company.cert;
  const { readFileSync } = fs;
  vi.spyOn(fs, 'readFileSync').mockImplementation((file, ...rest) =>
    file === '/etc/ssl/certs/ca-certificates.crt' ? bundle : readFileSync(file, ...rest),
  );
  const proxy = await startProxy();
  const urls = [await siteUnder(company), await siteUnder(company), await siteUnder(later)];
  const replies = await Promise.all(urls.map((url) => curl(proxy, url)));
  expect(replies.map(({ status }) => status)).toEqual([200, 200, 502]);
  expect((await curl(proxy, `https://localhost:${await httpsOrigin((_req, res) => res.end())}/`)).status).toBe(200);

  bundle += later.cert;
  const now = performance.now.bind(performance);
  vi.spyOn(performance, 'now').mockImplementation(() => now() + 5000);
  expect((await curl(proxy, urls[2])).status).toBe(200);
});

test('SSL_CERT_FILE counts, and a damaged certificate in it spoils no other', async () => {
  const company = issueCa('company');
  vi.stubEnv('SSL_CERT_FILE', tempFile('roots.pem', company.cert.replace(/\n.{8}/, '\n') + company.cert));
  expect((await curl(await startProxy(), await siteUnder(company))).status).toBe(200);
});

test.runIf(process.platform === 'linux')(
  "Chrome's own store counts, for the roots that it trusts for servers",
  async () => {
    const home = tempDir();
    const store = path.join(home, '.pki/nssdb');
    fs.mkdirSync(store, { recursive: true });
    const certutil = (...args) => execFileSync(needs('certutil'), ['-d', `sql:${store}`, ...args]);
    certutil('-N', '--empty-password');
    const roots = {
      'CT,C,C': issueCa('for servers'),
      ',C,': issueCa('for mail'),
      'p,p,p': issueCa('refused'),
      'P,,': issueCa('for itself alone'),
    };
    const server = issue('dev server');
    certutil('-A', '-n', 'a server', '-t', 'P,,', '-i', server.certFile);
    for (const [flags, { certFile }] of Object.entries(roots))
      certutil('-A', '-n', `a root ${flags}`, '-t', flags, '-i', certFile);
    vi.stubEnv('HOME', home);
    const proxy = await startProxy();
    const statuses = [];
    for (const root of Object.values(roots)) statuses.push((await curl(proxy, await siteUnder(root))).status);
    expect(statuses).toEqual([200, 502, 502, 502]);
    const port = await httpsOrigin((_req, res) => res.end(), server);
    expect((await curl(proxy, `https://localhost:${port}/`)).status).toBe(200);
  },
);

test('of the certificates in a keychain, only the CAs that macOS vouches for are taken', async () => {
  const trusted = issueCa('trusted');
  const refused = issueCa('refused');
  const leaf = issue('leaf', { issuer: trusted });
  const security = async (_program, args) => {
    if (args[0] === 'find-certificate') return refused.cert + trusted.cert + leaf.cert;
    return fs.readFileSync(args.at(-1), 'utf8') === refused.cert ? undefined : '';
  };
  expect(await keychainRoots(security)).toEqual([trusted.cert]);
});

test("PowerShell's output is read with its line ends, and its absence adds nothing", async () => {
  const { cert } = issueCa('company');
  expect(await windowsRoots(async () => cert.replaceAll('\n', '\r\n'))).toEqual([cert]);
  expect(await windowsRoots(async () => undefined)).toEqual([]);
});
