import { execFile } from 'node:child_process';
import { createHash, createPrivateKey, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Authority, createCa } from '../../src/tls/authority.ts';
import { issuerOf, makeLeaf, publicKeyOf } from '../../src/tls/certificates.ts';
import { needs } from '../support/needs.ts';
import { tempFile } from '../support/origins.ts';
import { handshake, serveAs, verify } from './openssl.ts';

const run = promisify(execFile);
const pair = await createCa();
const authority = new Authority(pair);
const DAY = 86_400_000;

const LONGEST = `${['a', 'b', 'c'].map((letter) => letter.repeat(63)).join('.')}.${'d'.repeat(51)}.localhost`;
const HOSTS = {
  'a name': 'shop.localhost',
  'a name of 65 characters': `${'x'.repeat(55)}.localhost`,
  'a name of 253 characters': LONGEST,
  'an international name': 'xn--bcher-kva.localhost',
  'an IPv4 address': '127.0.0.1',
  'an IPv6 address': '::1',
};

const PYTHON = `
import socket, ssl, sys
ca, host, port = sys.argv[1:]
context = ssl.create_default_context(cafile=ca)
context.verify_flags |= ssl.VERIFY_X509_STRICT
with context.wrap_socket(socket.create_connection(('127.0.0.1', int(port))), server_hostname=host) as peer:
    print(peer.version())
`;

describe.each(Object.entries(HOSTS))('the leaf for %s', (_, host) => {
  test('passes strict verification by openssl, for that host alone', async () => {
    const leaf = await handshake(authority, host);
    const flag = net.isIP(host) ? '-verify_ip' : '-verify_hostname';
    expect(verify(leaf, pair.cert, '-x509_strict', '-check_ss_sig', flag, host)).toBe('OK');
    expect(verify(leaf, pair.cert, '-verify_hostname', 'other.localhost')).toMatch(/hostname mismatch/);
  });

  test('is accepted by curl, Python and Node', async () => {
    const [port, ca] = [await serveAs(authority, host), tempFile('ca.crt', pair.cert)];
    const url = `https://${net.isIPv6(host) ? `[${host}]` : host}/`;
    const curl = await run(needs('curl'), [
      '-q',
      '-sSg',
      '--noproxy',
      '*',
      '--connect-to',
      `::127.0.0.1:${port}`,
      '--cacert',
      ca,
      url,
    ]);
    expect(curl.stdout).toBe('hello');
    expect((await run(needs('python3'), ['-c', PYTHON, ca, host, String(port)])).stdout).toMatch(/^TLS/);
    const client = tls.connect({ socket: net.connect(port, '127.0.0.1'), host, ca: pair.cert });
    await once(client, 'secureConnect');
    expect(client.authorized).toBe(true);
    client.destroy();
  });
});

test('any IP address is written so that it matches itself', () => {
  const key = createPrivateKey(pair.key);
  const [issuer, publicKey] = [issuerOf(new X509Certificate(pair.cert), key), publicKeyOf(key)];
  const matches = (address) => new X509Certificate(makeLeaf(issuer, address, publicKey)).checkIP(address) === address;
  fc.assert(fc.property(fc.oneof(fc.ipV4(), fc.ipV6().filter(net.isIPv6)), matches), { seed: 1, numRuns: 200 });
  expect(['::', '1::', '::ffff:1.2.3.4'].filter((address) => !matches(address))).toEqual([]);
});

test('each CA has a name and a key of its own', async () => {
  const [one, other] = [pair, await createCa()].map(({ cert }) => new X509Certificate(cert));
  expect(one.subject).not.toBe(other.subject);
  expect(one.publicKey.equals(other.publicKey)).toBe(false);
});

test("leaves share one key, which is not the CA's and survives a restart", async () => {
  const restarted = new Authority(pair);
  const [one, other] = [await handshake(authority, 'a.localhost'), await handshake(restarted, 'b.localhost')];
  expect(one.publicKey.equals(other.publicKey)).toBe(true);
  expect(one.publicKey.equals(new X509Certificate(pair.cert).publicKey)).toBe(false);
  expect(one.serialNumber).not.toBe(other.serialNumber);
  const spki = one.publicKey.export({ type: 'spki', format: 'der' });
  expect(restarted.leafKeyPin).toBe(createHash('sha256').update(spki).digest('base64'));
  expect(new Authority(await createCa()).leafKeyPin).not.toBe(restarted.leafKeyPin);
});

test('a leaf suits a client whose clock is a day behind', async () => {
  const yesterday = String(Math.floor((Date.now() - DAY) / 1000));
  expect(verify(await handshake(authority, 'a.localhost'), pair.cert, '-attime', yesterday)).toBe('OK');
});

test('a CA that lasts beyond 2049 has the right end', async () => {
  vi.useFakeTimers({ toFake: ['Date'], now: new Date('2045-06-01') });
  onTestFinished(() => vi.useRealTimers());
  expect(new X509Certificate((await createCa()).cert).validTo).toMatch(/2055 GMT$/);
});

describe('the cache', () => {
  test('keeps the hosts in use, and lets the others go past its bound', () => {
    const fresh = new Authority(pair);
    const [used, idle] = [fresh.contextFor('used.localhost'), fresh.contextFor('idle.localhost')];
    for (let count = 0; count < 1000; count++) {
      fresh.contextFor(`h${count}.localhost`);
      if (count % 100 === 0) fresh.contextFor('used.localhost');
    }
    expect(fresh.contextFor('used.localhost') === used).toBe(true);
    expect(fresh.contextFor('idle.localhost') === idle).toBe(false);
  });

  test('signs anew by the calendar, long before a leaf expires', () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const first = authority.contextFor('aging.localhost');
    vi.setSystemTime(Date.now() + DAY / 2);
    expect(authority.contextFor('aging.localhost') === first).toBe(true);
    vi.setSystemTime(Date.now() + DAY);
    expect(authority.contextFor('aging.localhost') === first).toBe(false);
  });

  test('signs anew after the clock has been put back', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 30 * DAY });
    onTestFinished(() => vi.useRealTimers());
    authority.contextFor('early.localhost');
    vi.useRealTimers();
    expect(verify(await handshake(authority, 'early.localhost'), pair.cert)).toBe('OK');
  });
});
