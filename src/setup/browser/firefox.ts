// How Firefox is started. It has no flag for a proxy or a CA, so both go into its profile.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { saveInHome } from '../../home/paths.ts';
import { UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import { identify } from '../../tls/identity.ts';
import type { RunningDaemon } from '../running.ts';
import { firefoxPreferences } from './firefox-preferences.ts';

const SETUP_DEADLINE = 90_000;
const POLL_INTERVAL = 50;
/** Lets a script reach the certificate store. Versions that do not need it pass over the variable. */
const SYSTEM_ACCESS = { MOZ_REMOTE_ALLOW_SYSTEM_ACCESS: '1' };

/** Deletes the CA that we added before, if there is one, and adds the new one as trusted for sites. */
const REPLACE_CA = `
  const [ca, previous] = arguments;
  const store = Cc['@mozilla.org/security/x509certdb;1'].getService(Ci.nsIX509CertDB);
  if (previous) store.deleteCertificate(store.constructX509FromBase64(previous));
  store.addCertFromBase64(ca, 'C,,');`;

export function firefoxFlags(profile: string, ...more: string[]): string[] {
  // On Windows, the first process would start the browser and exit, which would look to us like the user's closing.
  const stay = process.platform === 'win32' ? ['--wait-for-browser', '--no-deelevate'] : [];
  return ['--profile', profile, ...stay, ...more];
}

function readIfThere(file: string): string {
  return fs.existsSync(file) ? fs.readFileSync(file, 'utf8') : '';
}

/** Runs Firefox without a window, for as long as the commands take. */
async function runHidden(program: string, profile: string, commands: Command[]): Promise<void> {
  const portFile = path.join(profile, 'MarionetteActivePort');
  fs.rmSync(portFile, { force: true });
  const flags = firefoxFlags(profile, '--headless', '--no-remote', '--marionette', 'about:blank');
  const env = { ...process.env, ...SYSTEM_ACCESS };
  const child = spawn(program, flags, { env, stdio: 'ignore', timeout: SETUP_DEADLINE, killSignal: 'SIGKILL' });
  const ended = new AbortController();
  const exited = once(child, 'exit').then(
    ([status, signal]) => ended.abort(new Error(`it ended with ${signal ?? `status ${status}`}`)),
    (error) => ended.abort(error),
  );
  // This Firefox takes orders from any local program, so it must never outlive us.
  const stop = (): boolean => child.kill('SIGKILL');
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP'];
  for (const signal of signals) process.on(signal, stop);
  try {
    while (!readIfThere(portFile)) await sleep(POLL_INTERVAL, undefined, { signal: ended.signal });
    await sendCommands(Number(readIfThere(portFile)), [...commands, ['Marionette:Quit', {}]], ended.signal);
  } catch (error) {
    const cause = ended.signal.reason ?? error;
    stop();
    throw cause;
  } finally {
    await exited;
    for (const signal of signals) process.off(signal, stop);
  }
}

/** Only Firefox itself, or a tool that macOS and Windows lack, can write its certificate store. */
async function trustCa(program: string, profile: string, pem: string): Promise<void> {
  const note = path.join(profile, 'mumpsimus-ca.txt');
  const ca = identify(pem).anchor.raw.toString('base64');
  const previous = fs.existsSync(path.join(profile, 'cert9.db')) ? readIfThere(note) : '';
  if (previous === ca) return;
  await runHidden(program, profile, [
    ['WebDriver:NewSession', {}],
    ['Marionette:SetContext', { value: 'chrome' }],
    ['WebDriver:ExecuteScript', { script: REPLACE_CA, args: [ca, previous] }],
  ]).catch((error) => {
    throw new UserError(
      `Cannot have ${program} trust the CA: ${reasonOf(error)}. Close any Firefox that uses the profile ${profile} ` +
        'and try again, or name another browser with --browser.',
    );
  });
  saveInHome(note, ca);
}

export async function prepareFirefox(program: string, profile: string, daemon: RunningDaemon): Promise<void> {
  const file = path.join(profile, 'user.js');
  const preferences = Object.entries(firefoxPreferences(daemon));
  const lines = preferences.map((pair) => `user_pref(${pair.map((each) => JSON.stringify(each)).join(', ')});\n`);
  saveInHome(file, `// \`mumpsimus browser\` writes this file at each start.\n${lines.join('')}`);
  await trustCa(program, profile, daemon.ca);
}

// Marionette is Firefox's remote control. Each of its messages is JSON, after its length in bytes and a colon.

type Command = [name: string, parameters: object];

/** Sends each command once the one before has been answered. Rejects with the first error. */
export async function sendCommands(port: number, commands: Command[], signal: AbortSignal): Promise<void> {
  const socket = net.connect({ port, host: '127.0.0.1', signal }).setEncoding('latin1');
  let unread = '';
  let sent = 0;
  for await (const chunk of socket) {
    unread += chunk;
    const start = unread.indexOf(':') + 1;
    if (start === 0 || unread.length - start < Number.parseInt(unread, 10)) continue;
    // Firefox speaks first, with an object. An answer is [1, id, error, result].
    const error = JSON.parse(unread.slice(start))[2];
    if (error) throw new Error(error.message);
    unread = '';
    const command = commands[sent++];
    if (!command) return;
    const json = JSON.stringify([0, sent, ...command]);
    socket.write(`${Buffer.byteLength(json)}:${json}`);
  }
  throw new Error('it closed the connection');
}
