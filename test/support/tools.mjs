// The programs that tests run, and the Debian packages that hold them. `npm test` and `.ci/run` install from this list.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

/**
 * `programs` are tried in order, and default to the tool's name. `probe` holds arguments with which the program must
 * succeed. `service` is a server that the package would start. A tool that is `ciOnly` is not needed by `npm test`.
 * One that is `optional` only makes the tests quicker. One without `debian` is never installed: only
 * `npm run test:system` uses it.
 */
export const TOOLS = {
  aiohttp: { debian: ['python3-aiohttp'], programs: ['/usr/bin/python3', 'python3'], probe: ['-c', 'import aiohttp'] },
  apache2: { debian: ['apache2-bin'] },
  certutil: { debian: ['libnss3-tools'], not: 'win32' },
  chromium: {
    debian: ['chromium'],
    programs: [
      process.env.CHROMIUM,
      'chromium',
      'chromium-browser',
      'google-chrome',
      '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
      'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
    ],
  },
  'chromium-headless-shell': { debian: ['chromium-headless-shell'], optional: true },
  curl: { debian: ['curl', 'ca-certificates'] },
  firefox: {
    debian: ['firefox-esr'],
    programs: [
      'firefox-esr',
      'firefox',
      '/Applications/Firefox.app/Contents/MacOS/firefox',
      'C:\\Program Files\\Mozilla Firefox\\firefox.exe',
    ],
  },
  dbus: { debian: ['dbus-daemon'], programs: ['dbus-daemon'] },
  fish: { debian: ['fish'] },
  git: { debian: ['git'] },
  go: { debian: ['golang-go'] },
  gsettings: {
    debian: ['libglib2.0-bin', 'gsettings-desktop-schemas', 'dconf-gsettings-backend'],
    probe: ['list-keys', 'org.gnome.system.proxy'],
  },
  ip: { debian: ['iproute2'] },
  java: { debian: ['default-jdk-headless'], probe: ['--describe-module', 'jdk.compiler'] },
  kwriteconfig: { debian: ['libkf5config-bin'], programs: ['kwriteconfig5'] },
  lsof: { debian: ['lsof'] },
  ncat: { debian: ['ncat'] },
  nft: { debian: ['nftables'] },
  nginx: { debian: ['nginx'], service: 'nginx' },
  openssl: { debian: ['openssl'] },
  php: { debian: ['php-cli', 'php-curl'], probe: ['--ri', 'curl'] },
  prlimit: { debian: ['util-linux'] },
  pwsh: { programs: ['pwsh', 'powershell'] },
  script: { debian: ['bsdutils'] },
  python3: { debian: ['python3'], probe: ['--version'] },
  // Debian's package serves /usr/bin/python3, which need not be the first on PATH.
  requests: {
    debian: ['python3-requests'],
    programs: ['/usr/bin/python3', 'python3'],
    probe: ['-c', 'import requests'],
  },
  ruby: { debian: ['ruby'] },
  tinyproxy: { debian: ['tinyproxy-bin'] },
  unshare: { debian: ['util-linux'] },
  wget: { debian: ['wget'] },
  wine: { debian: ['wine', 'wine64'], ciOnly: true },
};

function placesOf(program) {
  if (path.isAbsolute(program)) return [program];
  // Servers are in sbin, which is not on an ordinary user's PATH.
  const folders = [...(process.env.PATH ?? '').split(path.delimiter), '/usr/sbin', '/sbin'];
  return folders.map((folder) => path.join(folder, process.platform === 'win32' ? `${program}.exe` : program));
}

/** The full path of a tool's program, or undefined when this machine lacks it. */
export function findTool(name) {
  if (!TOOLS[name]) throw new Error(`Add "${name}" and its Debian package to test/support/tools.mjs.`);
  const { programs = [name], probe, not } = TOOLS[name];
  if (not === process.platform) return undefined;
  const places = programs.filter(Boolean).flatMap(placesOf);
  return places.find((file) => fs.existsSync(file) && (!probe || spawnSync(file, probe).status === 0));
}
