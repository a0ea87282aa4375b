// GNOME, and the desktops that keep their proxy in its settings.
import { type Command, run } from '../home/processes.ts';
import { hostAndPort } from '../http/hosts.ts';
import { autostart, type Desktop, foreign, OUR_PAC, type Parent, type Step, WPAD } from './desktop.ts';

const SCHEMA = 'org.gnome.system.proxy';

const gsettings = (verb: string, ...words: string[]): Command => ['gsettings', verb, SCHEMA, ...words];

/** gsettings prints a string in single quotes, or in double ones if it holds a single one. */
function stringsIn(value = ''): string[] {
  return Array.from(value.matchAll(/(['"])((?:\\.|(?!\1).)*)\1/g), ([, , text = '']) => text.replace(/\\(.)/g, '$1'));
}

function manualProxy(values: Map<string, string>): Parent {
  const text = (key: string): string => stringsIn(values.get(key))[0] ?? '';
  const login = [text('http authentication-user'), text('http authentication-password')].map(encodeURIComponent);
  const url = (kind: string, lead: string): string =>
    text(`${kind} host`) && lead + hostAndPort(text(`${kind} host`), Number(values.get(`${kind} port`)));
  const lead = values.get('http use-authentication') === 'true' ? `http://${login.join(':')}@` : 'http://';
  const [http, socks] = [url('http', lead), url('socks', 'socks5://')];
  // GLib sends HTTPS through the HTTP proxy where it has none of its own.
  return { http, https: url('https', lead) || http, socks, bypass: stringsIn(values.get('ignore-hosts')) };
}

export const gnome: Desktop = {
  atLogin: autostart,
  name: 'GNOME',
  byHand: 'Settings, Network, Proxy, Automatic',

  async read() {
    const lines = (await run(gsettings('list-recursively'))).matchAll(
      /^org\.gnome\.system\.proxy[. ](.*?) (\S+|['"[@].*)$/gm,
    );
    const values = new Map(Array.from(lines, ([, key = '', value = '']) => [key, value]));
    const [mode = 'none', url = ''] = ['mode', 'autoconfig-url'].map((key) => stringsIn(values.get(key))[0]);
    const inForce = mode === 'auto' && url.includes(OUR_PAC);
    const restore = (key: string, isDefault: boolean): Command =>
      isDefault ? gsettings('reset', key) : gsettings('set', key, values.get(key) ?? '');
    const steps: Step[] = [
      { when: gsettings('get', 'mode'), shows: 'auto', steps: [restore('mode', inForce || mode === 'none')] },
      restore('autoconfig-url', !foreign(url)),
    ];
    return {
      parent: mode === 'manual' ? manualProxy(values) : mode === 'auto' ? { pac: foreign(url || WPAD) } : {},
      settings: [
        {
          inForce,
          set: (ours) => [gsettings('set', 'autoconfig-url', ours), gsettings('set', 'mode', 'auto')],
          undo: { when: gsettings('get', 'autoconfig-url'), shows: OUR_PAC, steps },
        },
      ],
    };
  },
};
