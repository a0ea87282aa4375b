// macOS, by networksetup(8), scutil(8), security(1) and launchd.plist(5).

import os from 'node:os';
import path from 'node:path';
import { type Command, run } from '../home/processes.ts';
import { hostAndPort } from '../http/hosts.ts';
import { escapeHtml } from '../text/printable.ts';
import { type Desktop, foreign, OUR_PAC, type Parent, type Setting, WPAD } from './desktop.ts';

/** That of the service which is in use. */
async function currentProxy(): Promise<Parent> {
  const output = await run(['scutil', '--proxy']);
  // Further indented, it repeats the keys for each interface.
  const field = (key: string): string => new RegExp(`^ {2}${key} : (.*)$`, 'm').exec(output)?.[1] ?? '';
  const isOn = (kind: string): boolean => field(`${kind}Enable`) === '1';
  const pac = isOn('ProxyAutoConfig') && foreign(field('ProxyAutoConfigURLString'));
  if (pac) return { pac };
  const [http, https, socks] = ['HTTP', 'HTTPS', 'SOCKS'].map((kind) => {
    const scheme = kind === 'SOCKS' ? 'socks5' : 'http';
    return isOn(kind) ? `${scheme}://${hostAndPort(field(`${kind}Proxy`), Number(field(`${kind}Port`)))}` : '';
  });
  if (!http && !https && !socks && isOn('ProxyAutoDiscovery')) return { pac: WPAD };
  const bypass: string[] = output.match(/(?<=^ {4}\d+ : ).*/gm) ?? [];
  return { http, https, socks, bypass: field('ExcludeSimpleHostnames') === '1' ? [...bypass, '<local>'] : bypass };
}

async function settingOf(service: string): Promise<Setting> {
  const networksetup = (verb: string, ...words: string[]): Command => ['networksetup', verb, service, ...words];
  const output = await run(networksetup('-getautoproxyurl'));
  const before = foreign(/^URL: (?!\(null\))(\S.*)$/m.exec(output)?.[1]);
  const isOn = output.includes('Enabled: Yes');
  const setTo = (url: string, on: boolean): Command[] => [
    networksetup('-setautoproxyurl', url),
    networksetup('-setautoproxystate', on ? 'on' : 'off'),
  ];
  return {
    inForce: isOn && output.includes(OUR_PAC),
    set: (ours) => setTo(ours, true),
    // networksetup cannot delete the URL, so a space stands for none.
    undo: {
      when: networksetup('-getautoproxyurl'),
      shows: OUR_PAC,
      steps: setTo(before || ' ', isOn && before !== ''),
    },
  };
}

export const macos: Desktop = {
  name: 'macOS',
  byHand: 'System Settings, Network, Details, Proxies, Automatic proxy configuration',

  async read() {
    // The first line explains the asterisk, which marks a service that is switched off.
    const services = (await run(['networksetup', '-listallnetworkservices'])).trim().split('\n').slice(1);
    const settings = await Promise.all(services.filter((name) => !name.startsWith('*')).map(settingOf));
    return { parent: await currentProxy(), settings };
  },

  atLogin: (script) => ({
    file: path.join(os.homedir(), 'Library/LaunchAgents/mumpsimus-off.plist'),
    text: `<?xml version="1.0" encoding="UTF-8"?>
<plist version="1.0"><dict>
  <key>Label</key><string>mumpsimus-off</string>
  <key>ProgramArguments</key><array><string>/bin/sh</string><string>${escapeHtml(script)}</string></array>
  <key>RunAtLoad</key><true/>
</dict></plist>
`,
  }),
};
