import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Authority } from '../../src/tls/authority.ts';
import { loadOrCreateCa } from '../../src/tls/ca-files.ts';
import { CA_EXTENSIONS, handshake, openssl, opensslCa, RSA, verify } from './openssl.ts';

async function leafFrom(dir, trusted) {
  return handshake(new Authority(await loadOrCreateCa(dir)), 'shop.localhost', trusted);
}

describe("a user's own CA signs leaves that pass strict verification", () => {
  test.each(
    Object.entries({
      RSA: { key: RSA },
      'EC on P-384': { key: ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-384'] },
      'a subject in PrintableString and T61String': { subject: '/C=DE/O=Müller/CN=Root', mask: 'default' },
      'a subject in BMPString': { subject: '/O=証明局/CN=Корень', mask: 'MASK:0x800' },
      'a subject in UTF-8, with several values in one part': { subject: '/DC=org/O=Ünï+OU=証明/emailAddress=a@b.c' },
      'a key identifier that is no hash': { extensions: [...CA_EXTENSIONS, 'subjectKeyIdentifier=01:02:03:04'] },
    }),
  )('with %s', async (_, options) => {
    const ca = opensslCa(options);
    expect(verify(await leafFrom(ca.dir, ca.cert), ca.cert, '-x509_strict')).toBe('OK');
  });
});

test.each(
  Object.entries({
    'no key identifiers': [...CA_EXTENSIONS, 'subjectKeyIdentifier=none', 'authorityKeyIdentifier=none'],
    'no extensions at all': [],
  }),
)('a CA with %s works', async (_, extensions) => {
  const ca = opensslCa({ extensions });
  expect(verify(await leafFrom(ca.dir, ca.cert), ca.cert)).toBe('OK');
});

test.each(['upwards', 'downwards'])('an intermediate with its chain %s needs only the root trusted', async (order) => {
  const root = opensslCa({ subject: '/CN=Root' });
  const middle = opensslCa({ subject: '/CN=Middle', issuer: root });
  const own = opensslCa({ subject: '/CN=Own', issuer: middle });
  const chain = [own.cert, middle.cert, root.cert];
  fs.writeFileSync(own.certFile, (order === 'upwards' ? chain : chain.toReversed()).join(''));
  expect((await leafFrom(own.dir, root.cert)).issuer).toBe('CN=Own');
  expect((await loadOrCreateCa(own.dir)).cert).toBe(chain.join(''));
});

describe('the files are read however they were saved', () => {
  const utf16 = (text) => Buffer.from(`\ufeff${text}`, 'utf16le');
  test.each(
    Object.entries({
      'with a BOM': (text) => `\ufeff${text}`,
      'with CRLF': (text) => text.replaceAll('\n', '\r\n'),
      'with CR': (text) => text.replaceAll('\n', '\r'),
      'as UTF-16LE': (text) => utf16(text.replaceAll('\n', '\r\n')),
      'as UTF-16BE': (text) => utf16(text).swap16(),
      'indented, between blank lines': (text) => text.replace(/^(.*)\n/gm, '  $1 \n\n'),
      'under the notes of a PKCS #12 export': (text) => `Bag Attributes\n  friendlyName: Müller\n${text.trim()}`,
      'as DER': (text) => Buffer.from(text.replace(/-----.*-----/g, ''), 'base64'),
    }),
  )('%s', async (_, save) => {
    const ca = opensslCa();
    fs.writeFileSync(ca.certFile, save(ca.cert));
    fs.writeFileSync(ca.keyFile, save(ca.key));
    expect(await loadOrCreateCa(ca.dir)).toEqual({ cert: ca.cert, key: ca.key });
  });

  test.each(['PEM', 'DER'])('with the key in its traditional form, as %s', async (form) => {
    for (const ca of [opensslCa(), opensslCa({ key: RSA })]) {
      const tool = ca.key.length > 1000 ? ['rsa', '-traditional'] : ['ec'];
      fs.writeFileSync(ca.keyFile, openssl([...tool, '-outform', form], ca.key));
      expect((await loadOrCreateCa(ca.dir)).key).toBe(ca.key);
    }
  });

  test('as one file that holds both, whose key is never handed out', async () => {
    const ca = opensslCa();
    for (const file of [ca.certFile, ca.keyFile]) fs.writeFileSync(file, ca.key.trim() + ca.cert);
    expect((await loadOrCreateCa(ca.dir)).cert).toBe(new X509Certificate(ca.cert).toString());
  });
});
