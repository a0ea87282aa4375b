import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const RECORDINGS = {
  har: { kind: kind.path('FILE'), help: 'Write exchanges to a HAR file as they finish' },
  replay: { kind: kind.path('FILE'), help: 'Answer from a HAR file, without the network' },
  replayIgnore: { kind: kind.list(kind.text('NAME')), help: 'Leave a parameter or field out of the match' },
  replayMiss: { kind: kind.choice('fail', 'record'), help: 'Give a miss a 502, or fetch it and add it to the file' },
  replayPace: { kind: kind.choice('instant', 'recorded'), help: 'Replay streams at once, or at their recorded pace' },
} satisfies OptionTable;

/** The flags of `mumpsimus view`. */
export const VIEWING = {
  open: { kind: kind.onOrOff, help: 'Open the link in your browser, which it does when run at a terminal' },
} satisfies OptionTable;
