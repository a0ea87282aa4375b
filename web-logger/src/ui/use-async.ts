import { type Inputs, useEffect, useState } from 'preact/hooks';
import { asError } from '../../../src/text/errors.ts';

export interface Outcome<T> {
  value?: T;
  error?: string;
}

/**
 * The outcome of `load`, which runs again when `inputs` change, and is then aborted if it has not ended. The last
 * value stays in the meantime, so give the component a `key` where an old value would be a wrong one.
 */
export function useAsync<T>(load: (signal: AbortSignal) => Promise<T>, inputs: Inputs): Outcome<T> {
  const [outcome, setOutcome] = useState<Outcome<T>>({});
  useEffect(() => {
    const stale = new AbortController();
    load(stale.signal).then(
      (value) => stale.signal.aborted || setOutcome({ value }),
      (error) => stale.signal.aborted || setOutcome({ error: asError(error).message }),
    );
    return () => stale.abort();
  }, inputs);
  return outcome;
}
