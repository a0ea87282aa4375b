import type { Duplex } from 'node:stream';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';

/** In milliseconds. A page that reloads is back sooner. */
const GRACE = 1000;

/**
 * Says in the terminal what waits at a breakpoint while no viewer is there to see it, once for each pause. Returns the
 * function that is told of each viewer.
 */
export function announcePauses(
  store: TrafficStore,
  port: number,
  warn: (line: string) => void,
): (viewer: Duplex) => void {
  const told = new WeakSet<object>();
  let viewers = 0;
  const tell = ({ id, request, paused }: ExchangeRecord): void => {
    if (viewers > 0 || !paused || told.has(paused)) return;
    told.add(paused);
    const what = `${paused.on === 'response' ? 'The response to ' : ''}${request.method} ${request.url.slice(0, 200)}`;
    warn(`${what} is paused at a breakpoint. Resume it at http://127.0.0.1:${port}/#exchange=${id}`);
  };
  store.onPause = tell;
  return (viewer) => {
    if (viewer.destroyed) return;
    viewers++;
    viewer.once('close', () => {
      viewers--;
      setTimeout(() => [...store.each([...store.pauses.keys()])].forEach(tell), GRACE).unref();
    });
  };
}
