import v8 from 'node:v8';

/** Fits V8 to a proxy. Only the daemon does this, since a library's process is not ours. */
export function tuneV8(): void {
  // V8 learns from a burst of slow exchanges that their objects live long, and from then on makes all of them in the
  // old generation, where they keep their buffers alive. That costs a quarter of the proxy's speed.
  v8.setFlagsFromString('--no-allocation-site-pretenuring');
  // By default the heap grows fourfold between collections, and its dead objects hold large buffers meanwhile.
  v8.setFlagsFromString('--heap-growing-percent=150');
  // An exchange calls hundreds of functions once each, and Node 20 optimises such a function only after thousands of
  // calls. Sooner costs more in the first second of load, and less from then on. Later versions lack the flag.
  if (process.versions.node.startsWith('20.')) v8.setFlagsFromString('--interrupt-budget=20000');
}
