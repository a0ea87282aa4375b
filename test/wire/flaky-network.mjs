// Runs in a network namespace that holds nothing else: breaks the network under a proxy, and prints what clients got.
import { execFile, execFileSync } from 'node:child_process';
import { once } from 'node:events';
import http2 from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { createProxy } from '../../dist/index.js';

const identity = JSON.parse(process.argv[2]);
const ip = (words) => execFileSync('ip', words.split(' '));
const curl = (version, url) =>
  new Promise((resolve) => {
    const args = ['-qsk', '-m', '15', '--noproxy', '', '-x', proxy.url, version, url];
    execFile('curl', args, (_error, output) => resolve(output));
  });

ip('link set lo up');
let lastPort;
let onRequest;
const origin = http2.createSecureServer({ ...identity, allowHTTP1: true }, (req, res) => {
  lastPort = req.socket.remotePort;
  if (onRequest) onRequest();
  else res.end('hello');
});
await once(origin.on('sessionError', () => {}).listen(443, '0.0.0.0'), 'listening');
const proxy = await createProxy({ upstreamCa: identity.cert, resolve: { 'shop.localhost': '192.0.2.1' } }).listen();
const results = {};

await curl('--http2', 'https://localhost/');
const rules = `type filter hook input priority 0; tcp sport ${lastPort} drop; tcp dport ${lastPort} drop;`;
execFileSync('nft', [`table inet flaky { chain input { ${rules} }; }`]);
results.afterDrop = { text: await curl('--http2', 'https://localhost/'), retried: proxy.status().pool.retried };

await curl('--http1.1', 'https://localhost/');
const idle = () => proxy.status().pool.idle;
const idleBefore = idle();
ip('addr add 192.0.2.9 dev lo');
ip('route add local 192.0.2.1 dev lo src 192.0.2.9');
for (let i = 0; i < 100 && idle() > 0; i++) await sleep(50);
results.idleBeforeAndAfterChange = [idleBefore, idle()];

// As when a VPN ends: the address from which the request was sent is gone, and another leads to the origin.
onRequest = () => {
  onRequest = undefined;
  ip('route replace local 192.0.2.1 dev lo src 127.0.0.1');
  ip('addr del 192.0.2.9/32 dev lo');
};
results.afterAddressLost = await curl('--http1.1', 'https://shop.localhost/');

console.log(JSON.stringify(results));
process.exit();
