// Windows keeps a user's proxy in the registry. A PAC file wins over the manual proxy there, which is left as it is.

import path from 'node:path';
import { type Command, run } from '../home/processes.ts';
import { type Desktop, foreign, OUR_PAC, type Parent } from './desktop.ts';

const KEY = 'HKCU\\Software\\Microsoft\\Windows\\CurrentVersion\\Internet Settings';

/** WinINet's options 39 and 37: the settings have changed, and read them again. cmd would mangle a double quote. */
const ANNOUNCE = [
  "$call = '[DllImport(' + [char]34 + 'wininet.dll' + [char]34 + ')] public static extern bool InternetSetOption(IntPtr h, int o, IntPtr b, int n);'",
  '$wininet = Add-Type -MemberDefinition $call -Name WinInet -Namespace Mumpsimus -PassThru',
  'foreach ($option in 39, 37) { $wininet::InternetSetOption(0, $option, 0, 0) }',
];

const reg = (verb: string, ...words: string[]): Command => ['reg', verb, KEY, '/v', 'AutoConfigURL', ...words];
const setTo = (url: string): Command => reg('add', '/t', 'REG_SZ', '/d', url, '/f');

/** `servers` is `host:port` for every scheme, or such as `http=host:port;https=host:port`. */
function manualProxy(servers: string, bypass: string): Parent {
  const url = (kind: string, scheme = 'http'): string => {
    const own = new RegExp(`(?:^|[; ])${kind}=([^; ]+)`).exec(servers)?.[1];
    const server = own ?? (servers.includes('=') || kind === 'socks' ? '' : servers);
    return !server || server.includes('://') ? server : `${scheme}://${server}`;
  };
  return { http: url('http'), https: url('https'), socks: url('socks', 'socks5'), bypass: bypass.split(';') };
}

export const windows: Desktop = {
  name: 'Windows',
  byHand: 'Settings, Network & internet, Proxy, Use setup script',
  announce: ['powershell', '-NoProfile', '-NonInteractive', '-Command', ANNOUNCE.join('; ')],

  async read() {
    const output = await run(['reg', 'query', KEY]);
    const value = (name: string): string => new RegExp(`^ +${name} +REG_\\w+ +(\\S.*)`, 'mi').exec(output)?.[1] ?? '';
    const pac = foreign(value('AutoConfigURL'));
    const manual = Number(value('ProxyEnable')) ? manualProxy(value('ProxyServer'), value('ProxyOverride')) : {};
    return {
      parent: pac ? { pac } : manual,
      settings: [
        {
          inForce: value('AutoConfigURL').includes(OUR_PAC),
          set: (ours) => [setTo(ours)],
          undo: { when: reg('query'), shows: OUR_PAC, steps: [pac ? setTo(pac) : reg('delete', '/f')] },
        },
      ],
    };
  },

  atLogin: (script) => ({
    file: path.join(process.env.APPDATA ?? '', 'Microsoft/Windows/Start Menu/Programs/Startup/mumpsimus-off.cmd'),
    text: `@chcp 65001 >nul\r\n@"${script.replaceAll('%', '%%')}"\r\n`,
  }),
};
