// Makes a checkout ready to run: installs what is missing, and builds what is out of date (with --force, all).
// npm runs it after `npm install` and before `start`, `test` and `pack`, and for an install from a git URL.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { copyDependenciesTo, damagedGlobalFolder, unlinkGlobalFolder } from './global-git-install.mjs';

const SOURCES = ['src', 'web-logger', 'package.json', 'tsconfig.json'];
const STAMP = 'dist/.built';
/** An outer npm hands its own settings down, and these must not reach an install into the checkout. */
const LOCAL = ['--global=false', '--location=project', '--no-dry-run', '--ignore-scripts', '--no-audit', '--no-fund'];

function npm(...args) {
  // All goes to stderr, since `npm pack` prints its result on stdout.
  const { status } = spawnSync(`npm ${args.join(' ')}`, { shell: true, stdio: ['ignore', 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

function filesIn(place) {
  if (!fs.statSync(place).isDirectory()) return [place];
  const names = fs.readdirSync(place).filter((name) => name !== 'node_modules');
  return [place, ...names.flatMap((name) => filesIn(path.join(place, name)))];
}

function isInstalled() {
  const { dependencies, devDependencies } = JSON.parse(fs.readFileSync('package.json', 'utf8'));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  return names.every((name) => fs.existsSync(`node_modules/${name}/package.json`));
}

function isBuilt() {
  const built = fs.statSync(STAMP, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return SOURCES.flatMap(filesIn).every((file) => fs.statSync(file).mtimeMs <= built);
}

/** tsc leaves the output of a deleted source file behind, and it would be packed. */
function removeOrphans() {
  for (const file of filesIn('dist')) {
    const [, name, kind] = /^dist[/\\](?!web-logger|bundle)(.*?)(?:\.d)?\.(c?)[jt]s$/.exec(file) ?? [];
    if (name && !fs.existsSync(`src/${name}.${kind}ts`)) fs.rmSync(file);
  }
}

function build() {
  const started = new Date();
  fs.rmSync(STAMP, { force: true });
  npm('run', '--silent', 'build:node');
  npm('run', '--silent', 'build:web');
  removeOrphans();
  fs.writeFileSync(STAMP, '');
  fs.utimesSync(STAMP, started, started);
}

process.chdir(fileURLToPath(new URL('..', import.meta.url)));
unlinkGlobalFolder();
if (!isInstalled()) {
  console.error('Installing the packages that Mumpsimus needs…');
  // On Node 20, npm would warn at length about packages that only the tests load.
  npm('ci', '--include=dev', '--loglevel=error', ...LOCAL);
}
if (process.argv.includes('--force') || !isBuilt()) build();

const folder = damagedGlobalFolder();
if (folder) {
  npm('ci', '--omit=dev', ...LOCAL);
  copyDependenciesTo(folder);
}
