import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const RECORDINGS = {
  har: { kind: kind.path('FILE'), help: 'Write exchanges to a HAR file as they finish' },
  replay: { kind: kind.path('FILE'), help: 'Answer from a HAR file, without the network' },
} satisfies OptionTable;
