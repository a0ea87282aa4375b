// A home as the first release wrote it, file by file. Its secrets are made here.
import { execFileSync, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { mumpsimus, startDaemon } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { httpsOrigin, tempDir, tempFile } from '../support/origins.ts';

const TYPES = fileURLToPath(new URL('../../dist/index.d.ts', import.meta.url));

const SITE = `// Runs for shop.localhost. Save this file and reload the page: the proxy needs no restart.
import { type Middleware, replace } from 'mumpsimus';

const hello: Middleware = (req, res, next) => {
  if (req.path !== '/hello-mumpsimus') return next();
  res.setHeader('Content-Type', 'text/plain');
  res.end('Hello from your site file');
};

export default [
  hello,
  replace(/<title\\b[^<>]*>/i, '$&[Mumpsimus] ', 'type:html'),
  replace('Example Domain', 'Hello from Mumpsimus'),
];
`;

const CA_PROFILE = `[req]
distinguished_name = name
x509_extensions = extensions
string_mask = utf8only
prompt = no
[name]
O = Mumpsimus
CN = Mumpsimus CA laptop 0a1b2c3d
[extensions]
basicConstraints = critical, CA:true, pathlen:0
keyUsage = critical, keyCertSign, cRLSign
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid:always
`;

function releasedCa() {
  const [key, cert] = [tempFile('ca.key', ''), tempFile('ca.crt', '')];
  const make = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -sha256 -days 3650'.split(' ');
  const files = ['-config', tempFile('ca.cnf', CA_PROFILE), '-keyout', key, '-out', cert];
  execFileSync(needs('openssl'), [...make, ...files], { stdio: 'pipe' });
  return { 'certs/ca.key': fs.readFileSync(key, 'utf8'), 'certs/ca.crt': fs.readFileSync(cert, 'utf8') };
}

function releasedHome() {
  const home = fs.realpathSync(tempDir());
  const config = { quiet: true, liveLoggerPort: 9, maxRecordedBody: '20mb', use: ['./all.coffee'], replay: null };
  const lasting = {
    ...releasedCa(),
    'logger.token': `${randomBytes(24).toString('base64url')}\n`,
    'config.json': JSON.stringify(config),
    'tsconfig.json': JSON.stringify({ compilerOptions: { paths: { mumpsimus: [TYPES] } }, include: ['sites'] }),
    'sites/shop.localhost.ts': SITE,
    'all.coffee': "module.exports = (Mf) -> Mf.responseHeaders 'x-kept': String Mf.config.maxRecordedBody",
  };
  const { pid } = spawnSync(process.execPath, ['--version']);
  const cache = createHash('sha256').update(path.join(home, 'sites')).digest('hex').slice(0, 32);
  const translation = { code: 'throw new Error("from the old cache")', hash: '0'.repeat(32) };
  const leftOver = {
    [`cache/${cache}.json`]: JSON.stringify([[path.join(home, 'sites/shop.localhost.ts'), translation]]),
    [`running/${pid}.json`]: JSON.stringify({ pid, command: 'start', home, host: '127.0.0.1', port: 1, options: {} }),
  };
  for (const [name, text] of Object.entries({ ...lasting, ...leftOver })) {
    fs.mkdirSync(path.dirname(path.join(home, name)), { recursive: true, mode: 0o700 });
    fs.writeFileSync(path.join(home, name), text, { mode: 0o600 });
  }
  return { home, lasting };
}

test("a released home's CA, token, options and site files all work, and none of them is rewritten", async () => {
  const { home, lasting } = releasedHome();
  const port = await httpsOrigin((_, res) => res.setHeader('Content-Type', 'text/html').end('<title>Example Domain'));
  const daemon = await startDaemon({ home });
  const client = { port: daemon.port, ca: lasting['certs/ca.crt'] };
  const page = await curl(client, `https://shop.localhost:${port}/`);
  expect([page.text, page.header('x-kept')]).toEqual(['<title>[Mumpsimus] Hello from Mumpsimus', `${20 * 2 ** 20}`]);
  expect((await curl(client, 'https://shop.localhost/hello-mumpsimus')).text).toBe('Hello from your site file');
  const headers = { authorization: `Bearer ${lasting['logger.token'].trim()}` };
  expect((await daemon.api('status', { headers })).status).toBe(200);
  expect(daemon.stderr).toBe('');

  const doctor = await mumpsimus(['doctor', '--home', home, '--port', 0, '--logger-port', 0]);
  expect(doctor.stdout).toMatch(/2 site files load.*Found no problems/s);
  expect((await mumpsimus(['init', 'shop.localhost', '--home', home])).code).toBe(0);
  for (const [name, text] of Object.entries(lasting)) expect(fs.readFileSync(path.join(home, name), 'utf8')).toBe(text);
});
