import { expect, onTestFinished, test, vi } from 'vitest';
import { Watcher } from '../../src/sites/watcher.ts';

/** Files that never stop changing. Gives, for each load within two seconds, whether it found one of them empty. */
function loadsWhere(isBlankAt) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const loads = [];
  const look = () => {
    const blank = isBlankAt(performance.now());
    return { fingerprint: `${performance.now()}`, blank, files: [], apply: () => loads.push(blank) };
  };
  const watcher = new Watcher('', look, expect.unreachable);
  onTestFinished(() => watcher.close().then(vi.useRealTimers));
  vi.advanceTimersByTime(2000);
  return loads;
}

test('endless saves are loaded, but not in the moment in which one has emptied its file', () => {
  expect(new Set(loadsWhere((now) => now > 550 && now < 650))).toEqual(new Set([false]));
});

test('a file that stays empty does not hold back the endless saves of another', () => {
  expect(loadsWhere(() => true)).toEqual([true, true, true]);
});
