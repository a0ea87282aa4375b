import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { UserError } from '../../../text/errors.ts';

const ON_PATH = [
  'google-chrome',
  'google-chrome-stable',
  'chrome',
  'chromium',
  'chromium-browser',
  'microsoft-edge',
  'microsoft-edge-stable',
  'msedge',
];
const LINUX = ['/opt/google/chrome/chrome', '/snap/bin/chromium', '/opt/microsoft/msedge/msedge'];
const MAC_APPS = ['Google Chrome', 'Chromium', 'Microsoft Edge'];
const WINDOWS = [
  'Google\\Chrome\\Application\\chrome.exe',
  'Chromium\\Application\\chrome.exe',
  'Microsoft\\Edge\\Application\\msedge.exe',
];

/** The machine to look on. */
export interface System {
  platform: string;
  env: NodeJS.ProcessEnv;
  userFolder: string;
  isProgram(file: string): boolean;
}

function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

function onPath(name: string, { platform, env }: System): string[] {
  const { delimiter, join } = platform === 'win32' ? path.win32 : path.posix;
  const file = platform === 'win32' && !/\.exe$/i.test(name) ? `${name}.exe` : name;
  return (env.PATH ?? '').split(delimiter).flatMap((folder) => (folder ? join(folder, file) : []));
}

function insideApp(app: string): string {
  return `${app}/Contents/MacOS/${path.posix.basename(app, '.app')}`;
}

function usualPlaces({ platform, env, userFolder }: System): string[] {
  if (platform === 'darwin') {
    return MAC_APPS.flatMap((app) => ['', userFolder].map((root) => insideApp(`${root}/Applications/${app}.app`)));
  }
  if (platform !== 'win32') return LINUX;
  const roots = [env.LOCALAPPDATA, env.PROGRAMFILES, env['PROGRAMFILES(X86)']];
  return WINDOWS.flatMap((file) => roots.flatMap((root) => (root ? path.win32.join(root, file) : [])));
}

/** The browser's program: the one that `--browser` names, else the first of Chrome, Chromium and Edge. */
export function findBrowser(
  named: string | undefined,
  system: System = { platform: process.platform, env: process.env, userFolder: os.homedir(), isProgram },
): string {
  const candidates = !named
    ? [...ON_PATH.flatMap((name) => onPath(name, system)), ...usualPlaces(system)]
    : /[/\\]/.test(named)
      ? [named, insideApp(named)]
      : onPath(named, system);
  const found = candidates.find(system.isProgram);
  if (found) return found;
  throw new UserError(
    named
      ? `--browser names ${named}, which is no program here. Give the path of Chrome, Chromium or Edge.`
      : 'Found no Chrome, Chromium or Edge. Install one, or give its path with --browser.',
  );
}
