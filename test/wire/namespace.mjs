// Runs in a network namespace that holds nothing else: starts an origin and a proxy, and prints what each curl got.
import { execFile } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import { createProxy } from '../../dist/index.js';

const { host, options, calls } = JSON.parse(process.argv[2]);
const origin = http.createServer((_req, res) => res.end('origin')).listen(3000, '::');
await once(origin, 'listening');
const proxy = createProxy(options).use((req, _res, next) => {
  if (req.path === '/mapped') req.host = '127.0.0.1';
  if (req.path === '/other-path') req.url = '/';
  if (req.path === '/other-port') req.port = 3000;
  next();
});
await proxy.listen(8080, host);

const results = [];
for (const call of calls) {
  const args = ['-qsgk', '-m', '5', '--noproxy', '', '-w', ' [%{http_connect} %{http_code}]', ...call.split(' ')];
  results.push(await new Promise((resolve) => execFile('curl', args, (_error, output) => resolve(output))));
}
console.log(JSON.stringify(results));
await proxy.close();
origin.close();
