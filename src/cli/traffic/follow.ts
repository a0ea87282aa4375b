import { on, once } from 'node:events';
import { WebSocket } from 'ws';
import type { StreamCommand, StreamEvent, Summary } from '../../logger/protocol.ts';
import { UserError } from '../../text/errors.ts';
import type { LoggerClient } from './client.ts';

/** Tells an exchange's pauses and its end apart. Undefined while it is on its way. */
function stopOf({ state, paused }: Summary): string | undefined {
  if (paused) return `${paused.on} ${paused.since}`;
  return state === 'open' ? undefined : 'ended';
}

/** The matching exchanges that the daemon holds, and then each as it ends or pauses, until the daemon stops or `signal` does. */
export async function* follow(client: LoggerClient, filter: string, signal?: AbortSignal): AsyncGenerator<Summary[]> {
  const { address, secrets, headers } = client;
  const socket = new WebSocket(`ws://${address}/api/stream?viewer=no&secrets=${secrets}`, { headers });
  const messages = on(socket, 'message', { close: ['close'], signal });
  await once(socket, 'open');
  socket.send(JSON.stringify({ filter } satisfies StreamCommand));

  const entries = new Map<number, Summary>();
  const given = new Map<number, string>();
  const due = new Set<number>();
  try {
    for await (const [data] of messages) {
      const event: StreamEvent = JSON.parse(String(data));
      if (event.type === 'status') continue;
      if (event.type === 'matches') {
        if (event.error) throw new UserError(event.error);
        for (const id of event.matched) due.add(id);
      } else {
        for (const id of event.removed) for (const each of [entries, given]) each.delete(id);
        for (const entry of event.exchanges) {
          entries.set(entry.id, entry);
          if (!filter) due.add(entry.id);
        }
      }
      // The first search goes from the newest to the oldest, so it is put in order once it has ended.
      if (filter && (event.type !== 'matches' || event.more)) continue;
      const batch = [...due].sort((a, b) => a - b).flatMap((id) => entries.get(id) ?? []);
      const news = batch.filter((entry) => stopOf(entry) !== undefined && stopOf(entry) !== given.get(entry.id));
      for (const entry of news) given.set(entry.id, stopOf(entry) as string);
      due.clear();
      // While the reader is slow, the daemon gathers the changes, and nothing piles up here.
      socket.pause();
      yield news;
      socket.resume();
    }
  } catch (error) {
    if (!signal?.aborted) throw error;
  } finally {
    socket.terminate();
  }
}
