import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const LISTENING = {
  home: { kind: kind.path('DIR'), help: 'The home folder; also MUMPSIMUS_HOME' },
  port: { kind: kind.port, default: 8080, help: "The proxy's port; 0 picks a free one" },
  host: {
    kind: kind.address,
    default: '127.0.0.1',
    help: "The proxy's address; beyond loopback, add --auth or --allow",
  },
  loggerPort: { kind: kind.port, default: 8411, help: "The web logger's port; 0 picks a free one" },
  logger: { kind: kind.onOrOff, default: true, help: 'Start without the web logger' },
  auth: { kind: kind.text('USER:PASSWORD'), help: 'What clients must give to use the proxy' },
  allow: { kind: kind.list(kind.text('CIDR')), help: 'A network whose clients are served' },
} satisfies OptionTable;
