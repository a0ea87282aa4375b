import type { OptionTable, Values } from './option.ts';
import * as kind from './values.ts';

export const MCP_FLAGS = {
  secrets: { kind: kind.choice('mask', 'keep'), default: 'mask', help: 'Whether credentials and cookies are shown' },
} satisfies OptionTable;

export const TRAFFIC_FLAGS = {
  json: { kind: kind.onOrOff, help: 'Print JSON, one list entry a line' },
  follow: { kind: kind.onOrOff, short: 'f', help: 'Go on, and print each exchange as it ends or pauses' },
  ...MCP_FLAGS,
} satisfies OptionTable;

export type TrafficFlags = Values<typeof TRAFFIC_FLAGS>;
