// A client counts as another machine by its address, so these tests give loopback more addresses, in a namespace.
import { execFile, spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeEach, expect, test } from 'vitest';

const [OWN, FRIEND, STRANGER, OWN6] = ['192.0.2.1', '192.0.2.2', '192.0.2.200', '2001:db8::1'];
const SET_UP = ['ip link set lo up', ...[OWN, FRIEND, STRANGER, OWN6].map((each) => `ip addr add ${each} dev lo`)];
const inNamespace = (...command) => ['-rn', 'sh', '-ec', `${SET_UP.join(';')}; exec "$@"`, 'sh', ...command];
const env = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
const probe = spawnSync('unshare', inNamespace('true'), { env, encoding: 'utf8' });

beforeEach(({ skip }) =>
  skip(probe.status !== 0, `needs "unshare -rn" and "ip": ${probe.error?.message ?? probe.stderr}`),
);

/** `expected` maps curl's arguments to a part of its output. The proxy is on port 8080, and an origin on 3000. */
async function check(host, options, expected) {
  const calls = Object.keys(expected);
  const script = fileURLToPath(new URL('namespace.mjs', import.meta.url));
  const command = inNamespace(process.execPath, script, JSON.stringify({ host, options, calls }));
  const outputs = JSON.parse((await promisify(execFile)('unshare', command, { env, timeout: 25_000 })).stdout);
  expect(Object.fromEntries(calls.map((call, i) => [call, outputs[i]]))).toEqual(
    Object.fromEntries(calls.map((call) => [call, expect.stringContaining(expected[call])])),
  );
}

const from = (address) => `--interface ${address} -x ${OWN}:8080`;
const allow = '192.0.2.0/25';

test.each(['0.0.0.0', '::'])('allow admits its networks and loopback alone, on %s', (host) =>
  check(
    host,
    { allow },
    {
      [`${from(FRIEND)} http://${OWN}:3000/`]: 'origin',
      [`${from(FRIEND)} -p http://${OWN}:3000/`]: 'origin',
      '-x 127.0.0.1:8080 http://localhost:3000/': 'origin',
      [`${from(STRANGER)} http://${OWN}:3000/`]: 'NOT_ALLOWED',
      [`${from(STRANGER)} -p http://${OWN}:3000/`]: '[403 000]',
      [`--interface ${STRANGER} http://${OWN}:8080/`]: 'NOT_ALLOWED',
      [`--interface ${STRANGER} --http2 https://${OWN}:8080/`]: 'NOT_ALLOWED',
    },
  ),
);

test('a SOCKS client passes the same guards', () => {
  const socks = (address) => `--interface ${address} -x socks5h://${OWN}:8080`;
  return check(
    '0.0.0.0',
    { allow },
    {
      [`${socks(FRIEND)} http://${OWN}:3000/`]: 'origin',
      [`${socks(STRANGER)} http://${OWN}:3000/`]: '[000 000]',
      [`${socks(FRIEND)} http://localhost:3000/`]: 'LOOPBACK_FORBIDDEN',
      [`${socks(FRIEND)} -H Host:shop.test http://127.0.0.1:3000/`]: 'LOOPBACK_FORBIDDEN',
    },
  );
});

test('with allow and auth, a client must pass both', () =>
  check(
    '::',
    { allow: [allow, '2001:db8::/32'], auth: 'ann:secret' },
    {
      [`${from(FRIEND)} -U ann:secret http://${OWN}:3000/`]: 'origin',
      [`-x [${OWN6}]:8080 -U ann:secret http://${OWN}:3000/`]: 'origin',
      [`${from(FRIEND)} http://${OWN}:3000/`]: 'LOGIN_NEEDED',
      [`${from(STRANGER)} -U ann:secret http://${OWN}:3000/`]: 'NOT_ALLOWED',
    },
  ));

test("another machine does not reach this one's loopback, under any name, also on a pooled connection", () => {
  const hosts = ['localhost', 'a.localhost', '127.0.0.1', '127.9', '0.0.0.0', '[::1]', '[::]', '[::ffff:127.0.0.1]'];
  const calls = [...hosts, 'shop.test'].flatMap((host) => [
    `http://${host}:3000/`,
    `-p http://${host}:3000/`,
    `https://${host}:3000/`,
  ]);
  calls.push('--connect-to ::127.0.0.1: https://other.test:3000/', 'http://localhost:3000/other-path');
  calls.push('http://localhost:1/other-port');
  return check(
    '0.0.0.0',
    { allow, resolve: { 'shop.test': '127.0.0.1' } },
    {
      '-x 127.0.0.1:8080 http://localhost:3000/': 'origin',
      ...Object.fromEntries(calls.map((call) => [`${from(FRIEND)} ${call}`, 'LOOPBACK_FORBIDDEN'])),
    },
  );
});

test('middleware and reverse send another machine to loopback, and transparent does not', async () => {
  const client = `--interface ${FRIEND} http://${OWN}:8080/`;
  await check('0.0.0.0', { allow }, { [`${from(FRIEND)} http://shop.test:3000/mapped`]: 'origin' });
  await check('0.0.0.0', { allow, reverse: 'http://localhost:3000' }, { [client]: 'origin' });
  await check('0.0.0.0', { allow, transparent: true }, { [`-H Host:localhost:3000 ${client}`]: 'LOOPBACK_FORBIDDEN' });
});

test.each(['0.0.0.0', '::', OWN])("another machine gets the proxy's own page at its address, on %s", (host) =>
  check(
    host,
    { allow },
    {
      [`--interface ${FRIEND} http://${OWN}:8080/`]: 'This is a Mumpsimus proxy',
      [`${from(FRIEND)} -p http://${OWN}:8080/`]: 'This is a Mumpsimus proxy',
      [`${from(FRIEND)} http://[::ffff:${OWN}]:8080/`]: 'This is a Mumpsimus proxy',
    },
  ),
);
