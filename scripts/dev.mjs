// Runs the proxy from the checkout, and rebuilds and restarts it on each save. Its arguments go to the proxy.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { watch } from 'chokidar';

let proxy;
let timer;
let work = Promise.resolve();

const npmRun = (script) => spawnSync(`npm run --silent ${script}`, { shell: true, stdio: 'inherit' }).status === 0;

async function stop() {
  if (proxy?.exitCode !== null || proxy.signalCode !== null) return;
  proxy.kill();
  await once(proxy, 'exit');
}

async function rebuild() {
  // The next `npm start` or `npm pack` builds again, without the maps.
  fs.rmSync('dist/.built', { force: true });
  const built = npmRun('build:maps') && npmRun('build:web -- --sourcemap');
  if (!built) {
    console.error('The build failed. Fix the file and save it.');
    return;
  }
  await stop();
  proxy = spawn(process.execPath, ['--enable-source-maps', 'bin/mumpsimus.js', ...process.argv.slice(2)], {
    stdio: 'inherit',
  });
}

function onSave() {
  clearTimeout(timer);
  timer = setTimeout(() => {
    work = work.then(rebuild);
  }, 100);
}

const ignored = /node_modules/;
watch(['src', 'web-logger'], { ignoreInitial: true, ignored }).on('all', onSave).on('ready', onSave);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stop().then(() => process.exit()));
