// What the tests of `run` and `env` share.
import { fileURLToPath } from 'node:url';
import { mumpsimus } from '../support/daemon.ts';

/** Node programs run here, so that they find the packages. */
export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const MARK = {
  'default.js': "export default (req, res, next) => { req.headers['x-via'] = 'proxy'; next(); };",
};
const COMMIT = 'a'.repeat(40);

/** Says whether the proxy's site file ran, in a form that each client understands. */
export function answer(req, res) {
  const via = `via-${req.headers['x-via'] ?? 'nothing'}`;
  if (req.url.includes('/info/refs')) return res.end(`${COMMIT}\trefs/heads/${via}\n`);
  if (!req.url.endsWith('/thing')) return res.end(via);
  const versions = { '1.0.0': { name: 'thing', version: '1.0.0', description: via } };
  res.setHeader('Content-Type', 'application/json');
  res.end(JSON.stringify({ name: 'thing', 'dist-tags': { latest: '1.0.0' }, versions }));
}

export const runThrough = ({ home }, command, env = {}) =>
  mumpsimus(['run', '--home', home, '--', ...command], { env, cwd: ROOT });

/** A Node program that finds its argument in `url`. */
export const node =
  (code, ...flags) =>
  (url = '') => [process.execPath, ...flags, '-e', `const url = process.argv[1]; ${code}`, url];
