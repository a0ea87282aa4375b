import type { DEFAULTS } from '../../http/options.ts';
import type { Option } from './option.ts';
import * as kind from './values.ts';

export const LIMITS = {
  maxHeaderSize: { kind: kind.size, help: 'A header block' },
  maxRuleBody: { kind: kind.size, help: 'A body held for a rule, after decoding' },
  maxHeldBodies: { kind: kind.size, help: 'All large bodies held for rules at one time' },
  maxRecordedBody: { kind: kind.size, help: 'A recorded body; 32mb while a HAR file is written' },
  maxExchanges: { kind: kind.count, help: 'Recorded exchanges' },
  maxTrafficSize: { kind: kind.size, help: 'All recorded traffic' },
  headTimeout: { kind: kind.time, help: "A client's unfinished head or handshake; 0 for no deadline" },
  connectTimeout: { kind: kind.time, help: 'Reaching an origin' },
  activeTimeout: { kind: kind.time, help: "An origin's silence within an exchange; 0 for no deadline" },
  idleTimeout: { kind: kind.time, help: 'Keeping an unused connection' },
  connectionLifetime: { kind: kind.time, help: 'Reusing a connection; 0 for no bound' },
  maxConnectionsPerHost: { kind: kind.count, help: 'HTTP/1 connections to one origin; 0 for no bound' },
} satisfies Record<keyof typeof DEFAULTS, Option<number>>;
