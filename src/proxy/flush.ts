interface Flushable {
  flush(): void;
}

let waiting: Flushable[] = [];

function flushAll(): void {
  const batch = waiting;
  waiting = [];
  for (const each of batch) each.flush();
}

/**
 * Flushes once this turn of the event loop has read all that there is. A small response is whole by then, and
 * leaves in one write; a head whose body is still far off is not held back.
 */
export function flushSoon(reply: Flushable): void {
  if (waiting.push(reply) === 1) setImmediate(flushAll);
}
