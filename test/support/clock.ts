import { onTestFinished, vi } from 'vitest';

/**
 * Stops this process's `setTimeout` clock until the test ends, so that a busy machine cannot run out a deadline.
 * A test that counts connections to an origin needs this too: a client that is slow to begin TLS causes one more.
 * The result moves the clock on, and resolves once what that set off has had its turn.
 */
export function holdClock() {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  return async (milliseconds) => {
    vi.advanceTimersByTime(milliseconds);
    await new Promise(setImmediate);
  };
}
