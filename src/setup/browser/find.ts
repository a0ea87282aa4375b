import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { UserError } from '../../text/errors.ts';

/** By their names for `--browser`: the program's names on Linux, its app on macOS, and its file on Windows. */
const BROWSERS: Record<string, [linux: string[], macApp: string, windows: string]> = {
  chrome: [
    ['google-chrome', 'google-chrome-stable', 'chrome'],
    'Google Chrome',
    'Google/Chrome/Application/chrome.exe',
  ],
  chromium: [['chromium', 'chromium-browser'], 'Chromium', 'Chromium/Application/chrome.exe'],
  edge: [
    ['microsoft-edge', 'microsoft-edge-stable', 'msedge'],
    'Microsoft Edge',
    'Microsoft/Edge/Application/msedge.exe',
  ],
  firefox: [['firefox', 'firefox-esr'], 'Firefox', 'Mozilla Firefox/firefox.exe'],
};
/** Where Linux keeps browsers that PATH may not lead to. */
const LINUX_FOLDERS = ['/snap/bin', '/opt/google/chrome', '/opt/microsoft/msedge', '/opt/firefox'];

function isProgram(file: string): boolean {
  try {
    fs.accessSync(file, fs.constants.X_OK);
    return fs.statSync(file).isFile();
  } catch {
    return false;
  }
}

function onPath(name: string): string[] {
  const { delimiter, join } = process.platform === 'win32' ? path.win32 : path.posix;
  const file = process.platform === 'win32' && !/\.exe$/i.test(name) ? `${name}.exe` : name;
  return (process.env.PATH ?? '').split(delimiter).flatMap((folder) => (folder ? join(folder, file) : []));
}

function insideApp(app: string): string[] {
  return [path.posix.basename(app, '.app'), 'firefox'].map((program) => `${app}/Contents/MacOS/${program}`);
}

function placesOf(browser: string): string[] {
  if (!Object.hasOwn(BROWSERS, browser)) return [];
  const [names, macApp, windows] = BROWSERS[browser] as [string[], string, string];
  if (process.platform === 'darwin')
    return ['', os.homedir()].flatMap((root) => insideApp(`${root}/Applications/${macApp}.app`));
  if (process.platform !== 'win32')
    return names.flatMap((name) => [...onPath(name), ...LINUX_FOLDERS.map((folder) => `${folder}/${name}`)]);
  const roots = [process.env.LOCALAPPDATA, process.env.PROGRAMFILES, process.env['PROGRAMFILES(X86)']];
  return roots.flatMap((root) => (root ? path.win32.join(root, windows) : []));
}

function candidatesFor(named: string | undefined): string[] {
  if (!named) return Object.keys(BROWSERS).flatMap((browser) => placesOf(browser));
  if (/[/\\]/.test(named)) return [named, ...insideApp(named.replace(/\/$/, ''))];
  return [...onPath(named), ...placesOf(named.toLowerCase())];
}

/** The browser's program: the one that `--browser` names, else the first of Chrome, Chromium, Edge and Firefox. */
export function findBrowser(named: string | undefined): string {
  if (named && /(?:^|[/\\])safari(?:\.app\/?)?$/i.test(named)) {
    throw new UserError("Safari takes its proxy from the system's settings alone. Run `mumpsimus ca` for the steps.");
  }
  const found = candidatesFor(named).find(isProgram);
  if (found) return found;
  throw new UserError(
    named
      ? `--browser names ${named}, which is no program here. Give the path of Chrome, Chromium, Edge or Firefox.`
      : 'Found no Chrome, Chromium, Edge or Firefox. Install one, or give its path with --browser.',
  );
}

/** Firefox and the browsers that are built on it. Any other is taken to be built on Chromium. */
export function isFirefox(program: string): boolean {
  const isNamedSo = /firefox|librewolf|waterfox|floorp|^zen\b/i.test(path.basename(program));
  return isNamedSo || fs.existsSync(path.join(path.dirname(fs.realpathSync(program)), 'application.ini'));
}
