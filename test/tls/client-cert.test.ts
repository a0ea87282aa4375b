import { spawn } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createProxy } from 'mumpsimus';
import { expect, onTestFinished, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { BIN, mumpsimus, startDaemon } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { httpsOrigin, identity, tempDir, tempFile } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';
import { issue, issueCa } from './issue.ts';
import { openssl, RSA } from './openssl.ts';

const ANY_CIPHER = 'DEFAULT:@SECLEVEL=0';
const VARIABLE = 'MUMPSIMUS_CLIENT_CERT_PASSPHRASE';

/** An origin that demands a certificate from this CA, and answers with its name. */
async function mutual(ca, own = identity) {
  const name = (req, res) => res.end(req.socket.getPeerCertificate().subject.CN);
  return `https://localhost:${await httpsOrigin(name, { ...own, requestCert: true, ca: ca.cert, ciphers: ANY_CIPHER })}/`;
}

const pkcs12 = ({ certFile, keyFile }, passphrase, ...flags) =>
  openssl(['pkcs12', '-export', '-in', certFile, '-inkey', keyFile, '-passout', `pass:${passphrase}`, ...flags]);
const encrypted = ({ key }, ...flags) => openssl(['pkey', '-aes128', '-passout', 'pass:sesame', ...flags], key);

const FORMS = {
  'PKCS#12 without a passphrase': [{}, (own) => ({ pfx: pkcs12(own, '') })],
  'PKCS#12 with a passphrase past ASCII': [{}, (own) => ({ pfx: pkcs12(own, 'sésame'), passphrase: 'sésame' })],
  'PKCS#12 without a checksum': [{}, (own) => ({ pfx: pkcs12(own, 'sesame', '-nomac'), passphrase: 'sesame' })],
  'PKCS#12 with RC2 and an EC key': [{}, (own) => ({ pfx: pkcs12(own, 'sésame', '-legacy'), passphrase: 'sésame' })],
  'PKCS#12 with RC2 and an RSA key': [{ key: RSA }, (own) => ({ pfx: pkcs12(own, '', '-legacy') })],
  'PEM with an encrypted key': [{}, (own) => ({ pem: own.cert + encrypted(own), passphrase: 'sesame' })],
  'PEM with a key encrypted in the old way': [
    {},
    (own) => ({ pem: own.cert + encrypted(own, '-traditional'), passphrase: 'sesame' }),
  ],
  'PEM with the key and the issuer first': [{}, (own, ca) => own.key + ca.cert + own.cert],
  'a key of 1,024 bits': [{ key: ['-newkey', 'rsa:1024'] }, (own) => own.cert + own.key],
  'a key of 768 bits': [{ key: ['-newkey', 'rsa:768'] }, (own) => ({ pfx: pkcs12(own, '') })],
  'a signature by SHA-1': [{ digest: 'sha1' }, (own) => own.cert + own.key],
};

test.each(Object.entries(FORMS))('%s is presented', async (_title, [kind, save]) => {
  const ca = issueCa('clients');
  const proxy = await startProxy([], { clientCert: { localhost: save(issue('alice', { issuer: ca, ...kind }), ca) } });
  expect((await curl(proxy, await mutual(ca))).text).toBe('alice');
});

test("an outdated certificate of ours does not make an origin's weak one pass", async () => {
  const ca = issueCa('company');
  const own = issue('alice', { issuer: ca, digest: 'sha1' });
  const proxy = await startProxy([], { upstreamCa: ca.cert, clientCert: { localhost: own.cert + own.key } });
  expect((await curl(proxy, await mutual(ca, issue('sound', { issuer: ca })))).text).toBe('alice');
  expect((await curl(proxy, await mutual(ca, issue('weak', { issuer: ca, digest: 'sha1' })))).text).toContain(
    'too weak',
  );
});

test.each([
  ['nothing', () => '', /holds no certificate/],
  ['a key alone', (own) => own.key, /holds no certificate/],
  ['a certificate alone', (own) => own.cert, /no private key/],
  ["another certificate's key", (own) => own.cert + identity.key, /belongs to none/],
  ['a damaged certificate', (own) => own.cert.replace(/\n.{8}/, '\n') + own.key, /cannot be read/],
  ['PKCS#12 without a key', (own) => ({ pfx: pkcs12(own, '', '-nokeys') }), /no certificate with its key/],
  ['PKCS#12 that is cut short', (own) => ({ pfx: pkcs12(own, '').subarray(0, 200) }), /no certificate with its key/],
  ['no passphrase', (own) => ({ pfx: pkcs12(own, 'sesame') }), /needs a passphrase/],
  ['a wrong passphrase', (own) => ({ pem: own.cert + encrypted(own), passphrase: 'x' }), /does not open/],
  [
    'a wrong passphrase without a checksum',
    (own) => ({ pfx: pkcs12(own, 'a', '-nomac'), passphrase: 'x' }),
    /does not open/,
  ],
  ['a wrong passphrase for RC2', (own) => ({ pfx: pkcs12(own, 'a', '-legacy'), passphrase: 'x' }), /does not open/],
])('%s is refused with the reason', (_title, save, reason) => {
  expect(() => createProxy({ clientCert: { localhost: save(issue('alice')) } })).toThrow(reason);
});

test('the daemon takes the passphrase from the variable, and PEM however it was saved', async () => {
  const ca = issueCa('clients');
  const alice = tempFile('alice.pfx', pkcs12(issue('alice', { issuer: ca }), 'sesame'));
  const bob = issue('bob', { issuer: ca });
  const utf16 = Buffer.from(`\uFEFF${bob.cert}${encrypted(bob, '-traditional')}`.replaceAll('\n', '\r\n'), 'utf16le');
  const daemon = await startDaemon({
    args: ['--client-cert', `localhost=${alice}`, '--client-cert', `shop.localhost=${tempFile('bob.pem', utf16)}`],
    env: { [VARIABLE]: 'sesame' },
  });
  const url = await mutual(ca);
  expect((await curl(daemon, url)).text).toBe('alice');
  expect((await curl(daemon, url.replace('localhost', 'shop.localhost'))).text).toBe('bob');
});

test.each([
  ['notes.txt', () => 'hello', /notes\.txt holds no certificate/],
  ['alice.cer', (own) => new X509Certificate(own.cert).raw, /alice\.cer holds a certificate, but no private key/],
  ['alice.p12', (own) => pkcs12(own, 'sesame'), new RegExp(`alice\\.p12 needs a passphrase.*${VARIABLE}`)],
])('%s stops the start', async (name, save, reason) => {
  const flag = `localhost=${tempFile(name, save(issue('alice')))}`;
  const { code, stderr } = await mumpsimus(['--port', 0, '--no-logger', '--client-cert', flag]);
  expect([code, stderr]).toEqual([2, expect.stringMatching(reason)]);
});

test.runIf(process.platform === 'linux')(
  'at a terminal the passphrase is asked for, again, and never shown',
  async () => {
    const file = tempFile('alice.p12', pkcs12(issue('alice'), 'sesame'));
    const command = `"${process.execPath}" "${BIN}" run --port 0 --no-logger --client-cert "localhost=${file}" -- echo started`;
    const env = { PATH: process.env.PATH, HOME: tempDir() };
    const terminal = spawn(needs('script'), ['-qec', command, '/dev/null'], { env, cwd: tempDir() });
    onTestFinished(() => void terminal.kill('SIGKILL'));
    const answers = ['barley\r', 'sesame\r'];
    let screen = '';
    terminal.stdout.on('data', (text) => {
      screen += text;
      if (screen.endsWith('alice.p12: ')) terminal.stdin.write(answers.shift());
    });
    expect((await once(terminal, 'close'))[0]).toBe(0);
    expect(screen).toMatch(/Passphrase for .*did not open it.*started/s);
    expect(screen).not.toMatch(/barley|sesame/);
  },
);
