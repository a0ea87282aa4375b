import v8 from 'node:v8';

/** Fits V8's garbage collector to a proxy. Only the daemon does this, since a library's process is not ours. */
export function tuneGarbageCollector(): void {
  // V8 learns from a burst of slow exchanges that their objects live long, and from then on makes all of them in the
  // old generation, where they keep their buffers alive. That costs a quarter of the proxy's speed.
  v8.setFlagsFromString('--no-allocation-site-pretenuring');
  // By default the heap grows fourfold between collections, and its dead objects hold large buffers meanwhile.
  v8.setFlagsFromString('--heap-growing-percent=150');
}
