import { createHook } from 'node:async_hooks';
import v8 from 'node:v8';
import { noop } from '../../transport/body.ts';

/** In bytes. A download alone stays below this. */
const MANY_BUFFERS = 80 * 1024 * 1024;
/** In milliseconds. */
const CHECK_INTERVAL = 250;
/** In milliseconds of work: the warm-up and a large page. */
const FIRST_WORK = 1200;
/** In bytes: a large page. */
const FIRST_TRAFFIC = 5_000_000;

/**
 * Dead buffers count toward the heap's limit, and V8 frees young ones cheaply only once there are 32 MiB of them. A
 * small heap needs room for those, or a download causes one full collection after another. Once the record holds
 * many bodies, memory matters more.
 */
function paceHeapGrowth(): void {
  v8.setFlagsFromString('--heap-growing-percent=300');
  const timer = setInterval(() => {
    if (v8.getHeapStatistics().external_memory < MANY_BUFFERS) return;
    v8.setFlagsFromString('--heap-growing-percent=100');
    clearInterval(timer);
  }, CHECK_INTERVAL).unref();
}

const keptTicks = new Set<object>();

/**
 * `process.nextTick` makes an object for each call. When none is alive, a full collection drops their hidden class, and
 * V8 makes all later ones the slow way. An HTTP/2 exchange has a dozen, which then take a twelfth of its time.
 */
function keepOneTick(): void {
  const hook = createHook({ init: (_id, _type, _trigger, tick) => keptTicks.add(tick) }).enable();
  process.nextTick(noop);
  hook.disable();
}

/** Fits Node to a proxy. Only the daemon does this, since a library's process is not ours. */
export function tuneNode(): void {
  // V8 learns from a burst of slow exchanges that their objects live long, and from then on makes all of them in the
  // old generation, where they keep their buffers alive. That costs a quarter of the proxy's speed.
  v8.setFlagsFromString('--no-allocation-site-pretenuring');
  // Sockets come in about four hidden classes, and with a fifth V8 would look up their every field the slow way.
  v8.setFlagsFromString('--max-valid-polymorphic-map-count=10');
  paceHeapGrowth();
  keepOneTick();
}

/**
 * For a daemon that has started. An exchange calls hundreds of functions once each, and Node 20 optimises such a
 * function only after thousands of calls. Sooner pays under lasting load. But during the first page the compiler would
 * take a core from the browser, so it rests until there has been more work or more traffic than a page makes.
 */
export function scheduleOptimising(store: { readonly bytes: number }): void {
  if (!process.versions.node.startsWith('20.')) return;
  v8.setFlagsFromString('--no-opt');
  const start = performance.eventLoopUtilization();
  const timer = setInterval(() => {
    if (performance.eventLoopUtilization(start).active < FIRST_WORK && store.bytes < FIRST_TRAFFIC) return;
    for (const flag of ['--opt', '--interrupt-budget=20000']) v8.setFlagsFromString(flag);
    clearInterval(timer);
  }, CHECK_INTERVAL / 5).unref();
}
