import { execFileSync } from 'node:child_process';
import net from 'node:net';
import { expect, test } from 'vitest';
import { failurePage } from '../../src/exchange/failure-page.ts';
import { explainDial, systemError } from '../../src/upstream/dial/failures.ts';
import { curl } from '../support/clients.ts';
import { needs } from '../support/needs.ts';
import {
  closedPort,
  httpOrigin,
  httpsOrigin,
  identity,
  rawOrigin,
  selfSigned,
  serve,
  tempDir,
  tempFile,
} from '../support/origins.ts';
import { finished, startProxy } from '../support/proxy.ts';

const hello = (_req, res) => res.end('hello');

/** A certificate for localhost that `issuer` has signed, valid for so many days from now. */
function issued(issuer, days) {
  const { key } = selfSigned();
  const openssl = (args, input?) => execFileSync(needs('openssl'), args, { input, stdio: 'pipe', cwd: tempDir() });
  const request = openssl(['req', '-new', '-key', tempFile('key', key), '-subj', '/CN=localhost']);
  const signer = ['-CA', tempFile('ca.crt', issuer.cert), '-CAkey', tempFile('ca.key', issuer.key)];
  return { key, cert: openssl(['x509', '-req', '-set_serial', '2', '-days', days, ...signer], request).toString() };
}

const FAILURES = {
  // A label of over 63 characters fails in the resolver, before any query is sent.
  'a name without an address': [async () => `http://${'a'.repeat(70)}.invalid/`, 502, /DNS.*--resolve/s],
  'a closed port': [async () => `https://localhost:${await closedPort()}/`, 502, /refused.*running/s],
  'a handshake that never ends': [
    async () => `https://localhost:${await serve(net.createServer())}/`,
    504,
    /timed out.*--connect-timeout/s,
  ],
  'a self-signed certificate': [
    async () => `https://localhost:${await httpsOrigin(hello, selfSigned())}/`,
    502,
    /self-signed.*--upstream-ca.*--insecure localhost/s,
  ],
  'an unknown issuer': [
    async () => `https://localhost:${await httpsOrigin(hello, issued(selfSigned(), '2'))}/`,
    502,
    /certificate.*--insecure/s,
  ],
  'an expired certificate': [
    async () => `https://localhost:${await httpsOrigin(hello, issued(identity, '-1'))}/`,
    502,
    /expired.*clock/s,
  ],
  'a certificate for another name': [
    async () => `https://other.localhost:${await httpsOrigin(hello)}/`,
    502,
    /another name.*shop\.localhost/s,
  ],
  'TLS to a plain port': [
    async () => `https://localhost:${await httpOrigin(hello)}/`,
    502,
    /does not speak TLS.*http:\/\//s,
  ],
  'plain HTTP to a TLS port': [async () => `http://localhost:${await httpsOrigin(hello)}/`, 502, /use https:\/\//],
  'an origin that hangs up': [
    async () => `http://localhost:${await httpOrigin((req) => req.socket.destroy())}/`,
    502,
    /closed the connection/,
  ],
};

test.each(Object.entries(FAILURES))(
  '%s gives a page and a record with the cause and the remedy',
  async (_title, [url, status, words]) => {
    const proxy = await startProxy([], { connectTimeout: status === 504 ? 200 : 20_000 });
    const reply = await curl(proxy, await url());
    expect([reply.status, reply.text]).toEqual([status, expect.stringMatching(words)]);
    const { error, state } = await finished(proxy);
    expect([state, `${error.message} ${error.remedy}`]).toEqual(['failed', expect.stringMatching(words)]);
  },
);

test("a browser gets the page as HTML, in which the origin's bytes stay text", async () => {
  const proxy = await startProxy();
  const port = await rawOrigin(() => '<script>alert(1)</script>\x1b[2J\r\n');
  const reply = await curl(proxy, `http://localhost:${port}/`, '-H', 'Accept: text/html');
  expect(reply.header('content-type')).toContain('text/html');
  expect(reply.text).toContain('&#60;script&#62;');
  expect(reply.text).not.toContain('<script');
  expect(reply.text).not.toContain('\x1b');
});

test("a browser alone is told of Chrome's habit of trying HTTPS first", () => {
  const page = (port, accept) => {
    const origin = { ssl: true, host: 'legacy.example', port };
    const error = explainDial(systemError('ECONNREFUSED', ''), origin, 'connect', undefined);
    return String(failurePage(error, ['Accept', accept]).body);
  };
  expect(page(443, 'text/html')).toContain('type http://legacy.example/ in full');
  expect(page(443, '*/*') + page(8443, 'text/html')).not.toContain('Chrome');
});
