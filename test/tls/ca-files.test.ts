import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { UserError } from '../../src/text/errors.ts';
import { createCa } from '../../src/tls/authority.ts';
import { loadOrCreateCa, renewCa } from '../../src/tls/ca-files.ts';
import { tempDir } from '../support/origins.ts';
import { openssl, opensslCa } from './openssl.ts';

const BUILT = new URL('../../dist/tls/ca-files.js', import.meta.url).href;

const contentsOf = (dir) =>
  Object.fromEntries(fs.readdirSync(dir).map((name) => [name, fs.readFileSync(path.join(dir, name), 'latin1')]));

async function caMadeAt(now) {
  vi.useFakeTimers({ toFake: ['Date'], now });
  return createCa().finally(() => vi.useRealTimers());
}

/** A first start in a process of its own. It begins when its stdin ends, and prints the CA that it got. */
function firstStart(dir, preamble = '', call = 'loadOrCreateCa') {
  const script = `import fs from 'node:fs'; import { ${call} } from '${BUILT}'; ${preamble}
    console.error('ready'); fs.readFileSync(0); process.stdout.write(String((await ${call}(process.argv[1])).cert));`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', script, dir]);
  onTestFinished(() => void child.kill());
  return child;
}

const killedAfter = (writes) => `let left = ${writes};
  for (const name of ['writeFileSync', 'linkSync', 'renameSync', 'rmSync']) {
    const real = fs[name];
    fs[name] = (...args) => { real(...args); if (left-- === 0) process.kill(process.pid, 'SIGKILL'); };
  }`;

test('the first start makes a pair whose key is private, and later ones keep it', async () => {
  const dir = path.join(tempDir(), 'certs');
  const pair = await loadOrCreateCa(dir);
  expect(contentsOf(dir)).toEqual({ 'ca.crt': pair.cert, 'ca.key': pair.key });
  expect(fs.statSync(path.join(dir, 'ca.key')).mode & 0o777).toBe(0o600);
  expect(await loadOrCreateCa(dir)).toEqual(pair);
});

test('first starts at the same moment all get the one pair that is kept', async () => {
  const dir = tempDir();
  const children = Array.from({ length: 5 }, () => firstStart(dir));
  await Promise.all(children.map((child) => once(child.stderr, 'data')));
  const seen = await Promise.all(children.map((child) => child.stdin.end() && text(child.stdout)));
  expect(new Set(seen)).toEqual(new Set([contentsOf(dir)['ca.crt']]));
  expect(Object.keys(contentsOf(dir))).toEqual(['ca.crt', 'ca.key']);
});

test('a kill after any write leaves what the next start completes, with the same key', async () => {
  let step = 0;
  for (let signal = 'SIGKILL'; signal; step++) {
    const dir = tempDir();
    const child = firstStart(dir, killedAfter(step));
    child.stdin.end();
    [, signal] = await once(child, 'exit');
    const keyBefore = contentsOf(dir)['ca.key'];
    const pair = await loadOrCreateCa(dir);
    expect(contentsOf(dir)).toMatchObject({ 'ca.crt': pair.cert, 'ca.key': keyBefore ?? pair.key });
  }
  expect(step).toBeGreaterThan(5);
});

test('a kill at any point of a renewal leaves the old CA, or the new one with both backups', async () => {
  const outcomes = new Set();
  for (let step = 0, signal = 'SIGKILL'; signal; step++) {
    const dir = tempDir();
    const old = await loadOrCreateCa(dir);
    const child = firstStart(dir, killedAfter(step), 'renewCa');
    child.stdin.end();
    [, signal] = await once(child, 'exit');
    const renewed = (await loadOrCreateCa(dir)).key !== old.key;
    const others = Object.entries(contentsOf(dir)).filter(([name]) => !/^ca\.(crt|key)$|\.tmp$/.test(name));
    expect(others.map(([, content]) => content)).toEqual(renewed ? [old.cert, old.key] : []);
    outcomes.add(renewed);
  }
  expect([...outcomes]).toEqual([false, true]);
});

describe('a CA that cannot work is reported with its fix, and left as it is', () => {
  const YEAR = 365 * 86_400_000;
  const cases = {
    'a cut certificate': [(ca) => ({ ...ca, cert: ca.cert.slice(0, 200) }), /ca\.crt is damaged.*ca renew/],
    'a garbled certificate': [(ca) => ({ ...ca, cert: ca.cert.replace(/\n.{8}/, '\n') }), /ca\.crt is damaged/],
    'an empty key': [(ca) => ({ ...ca, key: '' }), /ca\.key is damaged.*ca renew/],
    'no key': [({ cert }) => ({ cert }), /ca\.key is missing.*Restore it/],
    'no certificate': [({ key }) => ({ key }), /ca\.crt is missing.*Restore it/],
    "another CA's key": [async (ca) => ({ ...ca, key: (await createCa()).key }), /does not match.*ca renew/],
    'an expired one': [() => caMadeAt(new Date('2010-01-01')), /expired on 2019-12-30.*ca renew/],
    'one from the future': [() => caMadeAt(Date.now() + YEAR), /not valid before.*clock/],
    "a server's certificate": [() => opensslCa({ extensions: ['basicConstraints=CA:FALSE'] }), /not a CA certificate/],
    'a short RSA key': [() => opensslCa({ key: ['-newkey', 'rsa:1024'] }), /clients refuse \(rsa 1024\)/],
    'an Ed25519 key': [() => opensslCa({ key: ['-newkey', 'ed25519'] }), /clients refuse \(ed25519\)/],
    'a key with a passphrase': [
      (ca) => ({ ...ca, key: openssl(['pkey', '-aes128', '-passout', 'pass:secret'], ca.key) }),
      /passphrase.*openssl pkey/,
    ],
    'a huge file': [(ca) => ({ ...ca, cert: ca.cert.repeat(3000) }), /larger than 1 MiB/],
  };

  test.each(Object.entries(cases))('%s', async (_, [spoil, message]) => {
    const dir = tempDir();
    const { cert, key } = await spoil(await createCa());
    if (cert !== undefined) fs.writeFileSync(path.join(dir, 'ca.crt'), cert);
    if (key !== undefined) fs.writeFileSync(path.join(dir, 'ca.key'), key);
    const before = contentsOf(dir);
    const error = await loadOrCreateCa(dir).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toMatch(message);
    expect(contentsOf(dir)).toEqual(before);

    const { pair, backups } = await renewCa(dir);
    expect(await loadOrCreateCa(dir)).toEqual(pair);
    expect(backups.map((file) => fs.readFileSync(file, 'latin1'))).toEqual(Object.values(before));
  });

  test('links whose targets are away', async () => {
    const dir = tempDir();
    for (const name of ['ca.crt', 'ca.key']) fs.symlinkSync(path.join(dir, 'unmounted', name), path.join(dir, name));
    await expect(loadOrCreateCa(dir)).rejects.toThrow(/ca\.crt is missing/);
    expect(fs.readdirSync(dir)).toEqual(['ca.crt', 'ca.key']);
  });
});

test('renewing twice in a day keeps both old keys, still private', async () => {
  const dir = tempDir();
  const keys = [(await loadOrCreateCa(dir)).key, (await renewCa(dir)).pair.key, (await renewCa(dir)).pair.key];
  const kept = Object.entries(contentsOf(dir)).filter(([name]) => name.startsWith('ca.key'));
  expect(new Set(kept.map(([, content]) => content))).toEqual(new Set(keys));
  expect(kept.map(([name]) => fs.statSync(path.join(dir, name)).mode & 0o777)).toEqual([0o600, 0o600, 0o600]);
});
