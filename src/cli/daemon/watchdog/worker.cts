// Runs on a thread of its own, and notices when the daemon's event loop has stopped turning.
const { parentPort, workerData }: typeof import('node:worker_threads') = require('node:worker_threads');

const { shared, tick, ticksToStall, hook, fd } = workerData as import('./watchdog.ts').WorkerSetup;
const TRIES = 100;
/** In milliseconds. Without a pause, the stalled code hardly moves on, and each try finds it at the same place. */
const PAUSE = 2;
/** By the number of a site file: what to print while that file keeps the daemon from printing anything itself. */
const blockedLines = new Map<number, string>();
let lastBeat = -1;
/** Ticks are counted instead of time, so that a machine that has slept is no stall. */
let silentTicks = 0;

parentPort?.on('message', ([id, line]: [number, string]) => blockedLines.set(id, line));

/**
 * The inspector interrupts loops and regular expressions, and runs the hook on top of the stalled stack. An endless
 * chain of callbacks is often caught between two of them, and then the hook asks for another try.
 */
function interrupt(stalledBeat: number, triesLeft: number): void {
  if (Atomics.load(shared.beat, 0) !== stalledBeat) return;
  const { Session }: typeof import('node:inspector') = require('node:inspector');
  const session = new Session();
  session.connectToMainThread();
  const expression = `globalThis[Symbol.for(${JSON.stringify(hook)})](${Date.now()}, ${triesLeft})`;
  session.post('Runtime.evaluate', { expression, silent: true }, (_error, reply) => {
    session.disconnect();
    const answer: import('./watchdog.ts').StallAnswer = reply?.result.value;
    if (answer === 'again') setTimeout(interrupt, PAUSE, stalledBeat, triesLeft - 1);
    if (answer === 'late') silentTicks = 0;
  });
}

/** Nothing interrupts a blocking call such as `execSync`. */
function reportBlockingCall(): void {
  const line = blockedLines.get(shared.activeFile[0] ?? 0);
  if (line && shared.answeredAtBeat[0] !== lastBeat) require('node:fs').writeSync(fd, line);
}

setInterval(() => {
  const beat = Atomics.load(shared.beat, 0);
  silentTicks = beat === lastBeat ? silentTicks + 1 : 0;
  lastBeat = beat;
  try {
    if (silentTicks === ticksToStall) interrupt(beat, TRIES);
    if (silentTicks === ticksToStall + 2) reportBlockingCall();
  } catch {
    // This Node has no inspector, or nobody reads the output.
  }
}, tick);
