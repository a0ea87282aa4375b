import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const CODE_FOLDER = dirname(dirname(fileURLToPath(import.meta.url)));
/** With source maps, a stack names the source in the place of the code that runs. */
const OWN_FOLDERS = [CODE_FOLDER + sep, join(CODE_FOLDER, '..', 'src') + sep];
const FRAME = /^ +at (?:async )?(.+):(\d+):\d+(\)?)$/;

/** A place in a stack trace. */
export interface Frame {
  /** A full path, or a name such as `node:events`. */
  file: string;
  line: number;
}

/** The places in an error's stack, innermost first. Anything without a stack has none. */
export function framesOf(error: unknown): Frame[] {
  const stack = (error as { stack?: unknown } | null | undefined)?.stack;
  if (typeof stack !== 'string') return [];
  return stack.split('\n').flatMap((text) => {
    const [, place, line, isNamed] = FRAME.exec(text) ?? [];
    if (!place) return [];
    // A named function's frame has the path in parentheses, and a path may have parentheses of its own.
    const file = isNamed ? place.slice(place.indexOf(' (') + 2) : place;
    return [{ file: pathOf(file), line: Number(line) }];
  });
}

/** Whether a frame is in none of Node, this package and an installed package. */
export function isUsersFrame({ file }: Frame): boolean {
  if (OWN_FOLDERS.some((folder) => file.startsWith(folder))) return false;
  return !/^node:|^evalmachine|<anonymous>$|[/\\]node_modules[/\\]/.test(file);
}

function pathOf(file: string): string {
  try {
    return file.startsWith('file:') ? fileURLToPath(file) : file;
  } catch {
    // An error's message can look like a frame, and name any URL.
    return file;
  }
}
