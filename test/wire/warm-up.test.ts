import { expect, test } from 'vitest';
import { warmUp } from '../../src/cli/daemon/warm-up.ts';

// The daemon ignores a warm-up that fails, so only this would tell.
test.each([false, true])('the warm-up loads its page, and stops when asked to (with a rule: %s)', async (withRule) => {
  let rounds = 0;
  const store = await warmUp(() => ++rounds <= 2, withRule);
  const outcomes = [...store.each(store.ids())].map(({ response, changes }) => [
    response.status,
    changes !== undefined,
  ]);
  expect(outcomes).toEqual(Array(24).fill([200, withRule]));
});
