import { claimStrayError, locate } from '../../chain/faults.ts';
import { asError } from '../../text/errors.ts';
import type { Log } from '../log.ts';

/** A throw in a site file's timer, or a promise that nobody awaits, is reported and stops nothing. */
export function surviveStrayErrors(log: Log): void {
  const report = (thrown: unknown): void => {
    try {
      if (claimStrayError(thrown)) return;
      const [place, error] = [locate(thrown), asError(thrown)];
      log.error(`${place ? `${place}: uncaught` : 'Uncaught'} ${error.name}: ${error.message}`);
      log.debug(error.stack);
    } catch {
      // A throw in this handler would end the process, and a script can throw a value whose getters throw.
      log.error('Something that is no Error was thrown and not caught.');
    }
  };
  process.on('uncaughtException', report).on('unhandledRejection', report);
}
