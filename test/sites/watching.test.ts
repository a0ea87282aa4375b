import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Watcher } from '../../src/sites/watcher.ts';
import { tempDir, tempFile } from '../support/origins.ts';

/** A watcher whose poll never comes, so that only an event of the file system can ask for a look. */
function watching(dir, files = []) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'performance'] });
  const watcher = new Watcher(dir, () => ({ fingerprint: '', blank: false, files, apply() {} }), expect.unreachable);
  onTestFinished(() => watcher.close().then(vi.useRealTimers));
  const lookSoon = vi.spyOn(watcher, 'lookSoon');
  const asksAfter = async (action) => {
    lookSoon.mockClear();
    action();
    for (let tries = 0; tries < 1000 && lookSoon.mock.calls.length === 0; tries++) await sleep(10);
    expect(lookSoon).toHaveBeenCalled();
  };
  /** Lets one look happen, and waits until the watch that it starts is ready. */
  const look = () => {
    vi.advanceTimersByTime(400);
    return asksAfter(() => {});
  };
  return { look, asksAfter };
}

test('a new file in the folder asks for a look without the poll', async () => {
  const dir = tempDir();
  const { look, asksAfter } = watching(dir);
  await look();
  await asksAfter(() => fs.writeFileSync(path.join(dir, 'a.js'), ''));
});

test('so does a save of an import outside the folder', async () => {
  const far = tempFile('far.js', 'one');
  const { look, asksAfter } = watching(tempDir(), [far]);
  await look();
  await asksAfter(() => fs.writeFileSync(far, 'and two'));
});
