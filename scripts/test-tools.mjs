// Runs before `npm test`. On Debian it installs the programs that tests need: at once as root, and otherwise after
// asking. What is still missing then is named, and its tests are skipped. With --ci it asks nothing, installs the
// tools of .ci/run too, and fails if one is missing.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import readline from 'node:readline/promises';
import { findTool, TOOLS } from '../test/support/tools.mjs';

const ci = process.argv.includes('--ci');
const isRoot = process.getuid?.() === 0;

/** Debian starts a server as it installs it, unless policy-rc.d forbids that, and again at each boot. */
const INSTALL = `
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ]; then
  trap 'rm -f $policy' EXIT
  trap 'exit 1' HUP INT TERM
  printf '#!/bin/sh\\nexit 101\\n' > $policy
  chmod +x $policy
fi
apt-get update -qq
DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $1
for service in $2; do
  update-rc.d $service disable
  service $service stop
done`;

const missingTools = (names) => names.filter((name) => !findTool(name));
const packagesOf = (names) => [...new Set(names.flatMap((name) => TOOLS[name].debian))].join(' ');

function isDebian() {
  return fs.existsSync('/etc/os-release') && /^ID="?debian"?$/m.test(fs.readFileSync('/etc/os-release', 'utf8'));
}

async function mayInstall(packages) {
  if (isRoot || ci) return true;
  if (!process.stdin.isTTY) return false;
  const terminal = readline.createInterface({ input: process.stdin, output: process.stderr });
  const question = `Some tests need these Debian packages: ${packages}\nInstall them with sudo? [y/N] `;
  const answer = await terminal.question(question).catch(() => 'no');
  terminal.close();
  return /^y(?:es)?$/i.test(answer.trim());
}

function install(names) {
  console.error(`Installing for the tests: ${packagesOf(names)}`);
  const services = names.flatMap((name) => TOOLS[name].service ?? []).join(' ');
  const [program, ...args] = [...(isRoot ? [] : ['sudo']), 'sh', '-c', INSTALL, 'sh', packagesOf(names), services];
  const env = { ...process.env, PATH: `${process.env.PATH}:/usr/sbin:/sbin` };
  const { error } = spawnSync(program, args, { env, stdio: ['inherit', 2, 2] });
  if (error) console.error(`Cannot run ${program}: ${error.message}`);
}

const wanted = Object.keys(TOOLS).filter((name) => TOOLS[name].debian && (ci || !TOOLS[name].ciOnly));
let missing = missingTools(wanted);
if (missing.length > 0 && isDebian() && (await mayInstall(packagesOf(missing)))) {
  install(missing);
  missing = missingTools(missing);
}
missing = missing.filter((name) => !TOOLS[name].optional);
if (missing.length > 0) {
  const required = ci || process.env.REQUIRE_TEST_TOOLS;
  console.error(`\nNot installed: ${missing.join(', ')}.${required ? '' : ' The tests that need them are skipped.'}`);
  console.error(`Debian has them in: ${packagesOf(missing)}\n`);
  if (required) process.exitCode = 1;
}
