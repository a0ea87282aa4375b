import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const CLIENTS = {
  browser: { kind: kind.program, help: 'What `mumpsimus browser` opens: a name on PATH, or a path' },
} satisfies OptionTable;
