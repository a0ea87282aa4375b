import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const TRAFFIC = {
  use: { kind: kind.list(kind.path('FILE')), default: [], help: 'A site file that runs for every host' },
  passthrough: { kind: kind.list(kind.text('HOST')), help: 'Tunnel this host without decrypting' },
  decrypt: { kind: kind.choice('all', 'sites'), help: 'With sites, decrypt only hosts that have a site file' },
  reverse: { kind: kind.text('URL'), help: 'Send clients that know of no proxy to this origin' },
  reverseKeepHost: { kind: kind.onOrOff, help: "With --reverse, send the client's Host header" },
  reverseMapHeaders: {
    kind: kind.onOrOff,
    default: true,
    help: 'With --reverse, leave redirects, cookies, Origin and Referer as they are',
  },
  allowHost: { kind: kind.list(kind.text('HOST')), help: 'A public name under which browsers may use --reverse' },
  transparent: { kind: kind.onOrOff, help: 'Send such clients to the host in their Host header or SNI' },
} satisfies OptionTable;
