// KDE Plasma keeps its proxy in the file kioslaverc.
import { type Command, run } from '../home/processes.ts';
import { autostart, type Desktop, foreign, OUR_PAC, type Parent, type Step, WPAD } from './desktop.ts';

const [TYPE, SCRIPT] = ['ProxyType', 'Proxy Config Script'];
/** The values of ProxyType. */
const [MANUAL, BY_PAC, BY_WPAD, BY_VARIABLES] = ['1', '2', '3', '4'];

function config(verb: 'read' | 'write', key: string, ...words: string[]): Command {
  const program = `k${verb}config${process.env.KDE_SESSION_VERSION || 5}`;
  return [program, '--file', 'kioslaverc', '--group', 'Proxy Settings', '--key', key, ...words];
}

const readKey = async (key: string): Promise<string> => (await run(config('read', key))).trim();

async function parentOf(type: string, script: string): Promise<Parent> {
  if (type === BY_PAC || type === BY_WPAD) return { pac: type === BY_PAC ? foreign(script) : WPAD };
  if (type !== MANUAL && type !== BY_VARIABLES) return {};
  const written = await Promise.all(['httpProxy', 'httpsProxy', 'socksProxy', 'NoProxyFor'].map(readKey));
  const values = type === BY_VARIABLES ? written.map((name) => process.env[name] ?? '') : written;
  // A space stands before the port, as in `http://proxy.example 3128`.
  const [http, https, socks] = values.map((url) => url.replace(/ (\d+)$/, ':$1'));
  return { http, https, socks: socks?.replace(/^(?:\w+:\/\/)?(?=.)/, 'socks5://'), bypass: values[3]?.split(',') };
}

export const kde: Desktop = {
  atLogin: autostart,
  name: 'KDE',
  byHand: 'System Settings, Proxy, Use proxy auto configuration URL',
  announce: [
    'dbus-send',
    '--type=signal',
    '/KIO/Scheduler',
    'org.kde.KIO.Scheduler.reparseSlaveConfiguration',
    'string:',
  ],

  async read() {
    const [type, script] = await Promise.all([readKey(TYPE), readKey(SCRIPT)]);
    const inForce = type === BY_PAC && script.includes(OUR_PAC);
    const steps: Step[] = [
      { when: config('read', TYPE), shows: BY_PAC, steps: [config('write', TYPE, (!inForce && type) || '--delete')] },
      config('write', SCRIPT, foreign(script) || '--delete'),
    ];
    return {
      parent: await parentOf(type, script),
      settings: [
        {
          inForce,
          set: (ours) => [config('write', SCRIPT, ours), config('write', TYPE, BY_PAC)],
          undo: { when: config('read', SCRIPT), shows: OUR_PAC, steps },
        },
      ],
    };
  },
};
