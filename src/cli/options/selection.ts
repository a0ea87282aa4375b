import type { OptionTable, Values } from './option.ts';
import * as kind from './values.ts';

/** The flags of `mumpsimus logger`. They narrow one sitting, so config.json has no keys for them. */
export const SELECTION = {
  url: { kind: kind.list(kind.text('TEXT')), help: 'URLs that hold this text' },
  status: { kind: kind.list(kind.text('STATUS')), help: 'This status, such as 404 or 5xx' },
  grep: { kind: kind.list(kind.text('TEXT')), help: 'Decoded response bodies that hold this text' },
  regex: { kind: kind.onOrOff, short: 'r', help: 'Read --grep as a regular expression' },
  ignoreCase: { kind: kind.onOrOff, short: 'i', help: 'Let --grep ignore letter case' },
  filter: { kind: kind.list(kind.text('FILTER')), help: "A filter, such as 'host:example.com -type:image'" },
} satisfies OptionTable;
export type Selection = Values<typeof SELECTION>;
