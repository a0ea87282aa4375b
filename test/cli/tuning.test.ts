import v8 from 'node:v8';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scheduleOptimising, tuneNode } from '../../src/cli/daemon/tuning.ts';

test.each(['work', 'traffic'])(
  'the heap is paced once many buffers are held, and Node 20 optimises after much %s',
  (much) => {
    const setFlags = vi.spyOn(v8, 'setFlagsFromString').mockImplementation(() => {});
    const growths = () => setFlags.mock.calls.flatMap(([flag]) => /growing-percent=(\d+)/.exec(flag)?.[1] ?? []);
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
    onTestFinished(() => {
      vi.useRealTimers();
      setFlags.mockRestore();
    });

    // Earlier tests of this process may have left buffers behind.
    let held = 1024 * 1024;
    vi.spyOn(v8, 'getHeapStatistics').mockImplementation(() => ({ external_memory: held }));

    const loop = { active: 100 };
    vi.spyOn(performance, 'eventLoopUtilization').mockReturnValue(loop);

    tuneNode();
    vi.advanceTimersByTime(1000);
    expect(growths()).toEqual(['300']);

    held = 96 * 1024 * 1024;
    vi.advanceTimersByTime(1000);
    expect(growths()).toEqual(['300', '100']);

    const switches = () => setFlags.mock.calls.flat().filter((flag) => /opt$/.test(flag));
    const onNode20 = (flags) => (process.versions.node.startsWith('20.') ? flags : []);
    const store = { bytes: 2_000_000 };
    scheduleOptimising(store);
    vi.advanceTimersByTime(60_000);
    expect(switches()).toEqual(onNode20(['--no-opt']));
    if (much === 'work') loop.active = 2000;
    else store.bytes = 6_000_000;
    vi.advanceTimersByTime(1000);
    expect(switches()).toEqual(onNode20(['--no-opt', '--opt']));
    expect(vi.getTimerCount()).toBe(0);
  },
);
