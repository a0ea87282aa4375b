// RFC 8305. Node's own `autoSelectFamily` gives up on an address when it tries the next, which fails far origins.
import net, { type Socket } from 'node:net';
import { noop } from '../../transport/body.ts';

/** In milliseconds: the Connection Attempt Delay of section 5. */
const ATTEMPT_DELAY = 250;
/** After this much silence, TCP starts to ask whether the origin is still there. */
const KEEP_ALIVE = { keepAlive: true, keepAliveInitialDelay: 15_000 };

/** The two families take turns, and the one that the system prefers begins (section 4). */
export function interleave(found: string[]): string[] {
  const preferred = found.filter((address) => net.isIP(address) === net.isIP(found[0] ?? ''));
  const others = found.filter((address) => !preferred.includes(address));
  const rounds = found.flatMap((_, index) => [preferred[index], others[index]]);
  return [...new Set(rounds.flatMap((each) => each ?? []))];
}

/** Tries the addresses overlapping, and keeps the first that connects. Rejects with an AggregateError when none does. */
export function connectToAny(found: string[], port: number, signal: AbortSignal): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const untried = interleave(found);
    const trying = new Set<Socket>();
    const errors: Error[] = [];
    const onAbort = (): void => finish();
    let timer: NodeJS.Timeout | undefined;

    function finish(winner?: Socket): void {
      clearTimeout(timer);
      signal.removeEventListener('abort', onAbort);
      for (const socket of trying) if (socket !== winner) socket.destroy();
      if (winner) resolve(winner);
      else reject(new AggregateError(errors));
    }

    function tryNext(): void {
      clearTimeout(timer);
      const host = untried.shift();
      if (host === undefined) {
        if (trying.size === 0) finish();
        return;
      }
      const socket = net.connect({ host, port, noDelay: true, ...KEEP_ALIVE });
      const onError = (error: Error): void => {
        errors.push(error);
        trying.delete(socket);
        tryNext();
      };
      trying.add(socket);
      socket.on('error', noop).once('error', onError);
      socket.once('connect', () => finish(socket.off('error', onError)));
      if (untried.length > 0) timer = setTimeout(tryNext, ATTEMPT_DELAY);
    }

    signal.addEventListener('abort', onAbort);
    tryNext();
  });
}
