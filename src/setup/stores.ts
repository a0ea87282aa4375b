// The stores of trusted roots on this system. `ca` and `doctor` only name and ask them, and `on` adds the CA.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { type Command, outputOf } from '../home/processes.ts';
import type { CaIdentity } from '../tls/identity.ts';
import { chromeRoots, chromeStore } from '../tls/machine-roots.ts';
import { rootsIn, systemRoots } from '../tls/roots.ts';
import type { PlatformId } from './guide.ts';

/** A store that this user may change. `file` holds the CA as plain PEM. */
export interface Store {
  name: string;
  add(ca: CaIdentity, file: string): Command;
  remove(ca: CaIdentity): Command;
}

/** A store that can be asked. `id` is the part of the guide that adds a CA to it. */
interface Asked {
  id: PlatformId;
  name: string;
  trusts(ca: CaIdentity, file: string): Promise<boolean>;
}

const inUserFolder = (name: string): string => path.join(os.homedir(), name);
export const configFolder = (): string => process.env.XDG_CONFIG_HOME || inUserFolder('.config');
const keychain = (): string => inUserFolder('Library/Keychains/login.keychain-db');
const holdsStore = (folder: string): boolean => fs.existsSync(path.join(folder, 'cert9.db'));
const succeeds = async (...[program, ...args]: Command): Promise<boolean> =>
  (await outputOf(program, args)) !== undefined;
/** The name by which macOS and Windows find a certificate. */
const sha1Of = ({ anchor }: CaIdentity): string => anchor.fingerprint.replaceAll(':', '');

function isAmong(roots: string[], { anchor }: CaIdentity): boolean {
  return roots.some((pem) => pem.replace(/\s/g, '').includes(anchor.raw.toString('base64')));
}

function nssStore(folder: string, name = `the profile ${folder}`): Store {
  const script = 'mkdir -p "$0" && certutil -d "sql:$0" -A -t C,, -n "$1" -i "$2"';
  return {
    name,
    add: ({ nickname }, file) => ['sh', '-c', script, folder, nickname, file],
    remove: ({ nickname }) => ['certutil', '-d', `sql:${folder}`, '-D', '-n', nickname],
  };
}

const MACOS: Store & Asked = {
  id: 'macos',
  name: 'your login keychain',
  trusts: (_ca, file) => succeeds('security', 'verify-cert', '-L', '-l', '-c', file),
  add: (_ca, file) => ['security', 'add-trusted-cert', '-r', 'trustRoot', '-k', keychain(), file],
  remove: (ca) => ['security', 'delete-certificate', '-t', '-Z', sha1Of(ca), keychain()],
};

const WINDOWS: Store & Asked = {
  id: 'windows',
  name: "Windows' root store",
  trusts: async (ca) =>
    (await succeeds('certutil', '-user', '-store', 'Root', sha1Of(ca))) ||
    succeeds('certutil', '-store', 'Root', sha1Of(ca)),
  add: (_ca, file) => ['certutil', '-user', '-addstore', 'Root', file],
  remove: (ca) => ['certutil', '-user', '-delstore', 'Root', sha1Of(ca)],
};

const LINUX: Asked = {
  id: 'linux',
  name: 'this system',
  trusts: async (ca) => isAmong(process.env.SSL_CERT_FILE ? rootsIn(process.env.SSL_CERT_FILE) : systemRoots(), ca),
};

/** The store that this user's Chrome asks. On macOS and Windows, it is the system's. */
export function mainStore(): Store & Asked {
  if (process.platform === 'darwin') return MACOS;
  if (process.platform === 'win32') return WINDOWS;
  const trusts = async (ca: CaIdentity): Promise<boolean> => isAmong(await chromeRoots(), ca);
  return { ...nssStore(chromeStore(), 'Chrome and Chromium'), id: 'chrome-linux', trusts };
}

export function systemStores(): Asked[] {
  return mainStore().id === 'chrome-linux' ? [LINUX, mainStore()] : [mainStore()];
}

/** On Linux, each Firefox profile has a store of its own, and so has each browser that is a Snap or a Flatpak. */
export function otherStores(): Store[] {
  if (mainStore().id !== 'chrome-linux') return [];
  const within = (folder: string): string[] =>
    fs.existsSync(folder) ? fs.readdirSync(folder).map((name) => path.join(folder, name)) : [];
  const roots = ['', 'snap/firefox/common', '.var/app/org.mozilla.firefox'];
  const firefoxes = roots.map((root) => `${root}/.mozilla/firefox`);
  const profiles = [...firefoxes.map(inUserFolder), path.join(configFolder(), 'mozilla/firefox')].flatMap(within);
  const snap = ['.pki', '.local/share/pki'].map((folder) => inUserFolder(`snap/chromium/current/${folder}/nssdb`));
  return [...profiles, ...snap].filter(holdsStore).map((folder) => nssStore(folder));
}
