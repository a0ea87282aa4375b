import { AsyncLocalStorage } from 'node:async_hooks';
import { basename, dirname, sep } from 'node:path';
import { fileURLToPath } from 'node:url';

const OWN_FOLDER = dirname(dirname(fileURLToPath(import.meta.url))) + sep;
const FRAME = /^\s+at (?:[^(]*\()?(?:async )?(.+):(\d+):\d+\)?$/;

/** Holds the middleware on whose behalf code runs, also in the timers and promises that it starts. */
export const running = new AsyncLocalStorage<{ strayError(error: unknown): void } | undefined>();

function framesOf(error: unknown): { file: string; line: string }[] {
  const stack = (error as { stack?: unknown } | null | undefined)?.stack;
  return (typeof stack === 'string' ? stack.split('\n') : []).flatMap((text) => {
    const [, file, line] = (text.length < 2000 && FRAME.exec(text)) || [];
    if (!file || !line) return [];
    return [{ file: file.startsWith('file:') && URL.canParse(file) ? fileURLToPath(file) : file, line }];
  });
}

function isUsers(file: string): boolean {
  return !file.startsWith('node:') && !file.startsWith(OWN_FOLDER) && !file.includes(`${sep}node_modules${sep}`);
}

/**
 * Where in the user's code an error was thrown, as `name.ts:12`. When that is in a module which `file` imports, the
 * place in `file` follows.
 */
export function locate(error: unknown, file?: string): string | undefined {
  const frames = framesOf(error);
  const places = [
    frames.find((frame) => frame.file === file || isUsers(frame.file)),
    frames.find((frame) => frame.file === file),
  ];
  const names = [...new Set(places)].flatMap((frame) => (frame ? [`${basename(frame.file)}:${frame.line}`] : []));
  return names.join(', from ') || undefined;
}

/**
 * For `uncaughtException` and `unhandledRejection`. When the error came from a timer or a promise of some middleware,
 * it is reported, a request that still waits for that middleware gets its 500, and the result is true.
 */
export function claimStrayError(error: unknown): boolean {
  const step = running.getStore();
  step?.strayError(error);
  return step !== undefined;
}
