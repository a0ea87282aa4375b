import { UserError } from '../text/errors.ts';

/**
 * In a site file, or a local module that one imports: runs `cleanup` before the file's next version starts, when the
 * file is no longer used, and when the proxy stops. A promise that it returns is awaited for up to a second.
 *
 * @example
 * const watcher = fs.watch('build', rebuild);
 * onCleanup(() => watcher.close());
 */
export function onCleanup(cleanup: () => unknown): void;
// The loader gives each file a function of its own in place of this one.
export function onCleanup(): void {
  throw new UserError('onCleanup() works only in a site file, or in a local module that one imports.');
}
