import { setTimeout as sleep } from 'node:timers/promises';

export const MIB = 2 ** 20;

/** HTML of about this size, with the word "cat" in each row. */
export function page(size) {
  const rows = [];
  for (let n = 0, length = 0; length < size; length += rows[n++].length) {
    rows.push(`<tr id="r${n % 997}"><td>${(n * 7919) % 641}</td><td>a cat of kind ${(n * 104_729) % 523}</td></tr>\n`);
  }
  return rows.join('');
}

/** A body that belongs to one exchange alone, so that a crossed one is noticed. One in 64 is large. */
export function bodyFor(id) {
  return `${id} cat;`.repeat(id % 64 === 0 ? 8000 : 1 + (id % 200));
}

export function* zeros(mebibytes) {
  const piece = Buffer.alloc(MIB);
  for (let i = 0; i < mebibytes; i++) yield piece;
}

/** Reads a stream at no more than `rate` MiB a second, and returns its size. */
export async function drainSlowly(stream, rate) {
  const start = performance.now();
  let size = 0;
  for await (const chunk of stream) {
    size += chunk.length;
    const ahead = (size / MIB / rate) * 1000 - (performance.now() - start);
    if (ahead > 10) await sleep(ahead);
  }
  return size;
}
