// Runs in a namespace whose only name server is the one below. Starts a proxy, and prints what its clients got.
import { execFileSync, spawn } from 'node:child_process';
import dgram from 'node:dgram';
import { EventEmitter, once } from 'node:events';
import http from 'node:http';
import { fileURLToPath } from 'node:url';
import { createProxy } from '../../dist/index.js';

const [A, AAAA] = [1, 28];
const heard = new EventEmitter();
const unanswered = new Set();

// It never answers for `silent…`, knows no `missing`, gives `both` two addresses, and any other name 127.0.0.1.
const server = dgram.createSocket('udp4').on('message', (query, from) => {
  const end = query.indexOf(0, 12) + 5;
  const label = query.toString('latin1', 13, 13 + query[12]);
  const type = query.readUInt16BE(end - 4);
  if (label.startsWith('silent')) {
    unanswered.add(label);
    heard.emit('query');
    return;
  }
  let address = [];
  if (type === A && label !== 'missing') address = [127, 0, 0, 1];
  if (type === AAAA && label === 'both') address = [...Array(15).fill(0), 1];
  const record = address.length > 0 ? [0xc0, 12, 0, type, 0, 1, 0, 0, 0, 60, 0, address.length, ...address] : [];
  const head = [
    query[0],
    query[1],
    0x81,
    label === 'missing' ? 0x83 : 0x80,
    0,
    1,
    0,
    record.length > 0 ? 1 : 0,
    0,
    0,
    0,
    0,
  ];
  server.send(Buffer.from([...head, ...query.subarray(12, end), ...record]), from.port, from.address);
});
await once(server.bind(53, '127.0.0.1'), 'listening');
await once(http.createServer((req, res) => res.end(req.socket.localAddress)).listen(3000, '::'), 'listening');
const proxy = await createProxy().listen();

async function fetchFrom(name) {
  const request = http.get({ host: '127.0.0.1', port: proxy.port, path: `http://${name}:3000/`, agent: false });
  const [response] = await once(request, 'response');
  return (await response.toArray()).join('');
}

const labs = {
  async hanging() {
    let settled = 0;
    // One at a time, since a burst would overflow the name server's socket.
    for (let count = 0; count < 300; count++) {
      fetchFrom(`silent${count}.test`).then(() => settled++);
      while (unanswered.size <= count) await once(heard, 'query');
    }
    const answers = await Promise.all(['good.test', 'missing.test', 'in-hosts.test'].map(fetchFrom));
    return { answers, settled };
  },
  async stop() {
    const bin = fileURLToPath(new URL('../../bin/mumpsimus.js', import.meta.url));
    const daemon = spawn(process.execPath, [bin, '--home', process.env.HOME, '--no-logger']);
    await once(daemon.stdout, 'data');
    http.get({ host: '127.0.0.1', port: 8080, path: 'http://silent.test/' }).on('error', () => {});
    await once(heard, 'query');
    daemon.kill('SIGINT');
    const [words] = await once(daemon.stderr, 'data');
    daemon.kill('SIGINT');
    return [String(words), ...(await once(daemon, 'exit'))];
  },
  async deadAddress() {
    const before = await fetchFrom('both.one.test');
    const rules = 'table ip6 lab { chain in { type filter hook input priority 0; tcp dport 3000 drop; }; }';
    execFileSync('nft', ['-f', '-'], { input: rules });
    return [before, await fetchFrom('both.two.test')];
  },
};
console.log(JSON.stringify(await labs[process.argv[2]]()));
// An ordinary exit would wait for the lookups that hang.
process.kill(process.pid, 'SIGKILL');
