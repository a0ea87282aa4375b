// A token under an unusual name looks like any id. It shows what it is only when a client sends it back as a secret,
// and by then its answer has been written.
import { LRUCache } from 'lru-cache';
import { looksLikeText } from '../http/media.ts';
import type { RecordedPart } from '../traffic/body.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import { MASK } from './marks.ts';
import { looksRandom } from './names.ts';

/** A whole line, string or element. */
const VALUE = /(?<=^|["'>])(?:[\w+/=.~|-]|\\\/){16,512}(?=["'<]|$)/gm;
/** A path, a host or a file's name, which a cookie may hold and a replay needs as it is. */
const PLACE = /^\\?\/|\.[a-z]{2,12}$/;

/** The latest random values that went into a recording unmasked. */
export class ExposedValues {
  /** Each with its spelling. */
  readonly #values = new LRUCache<string, string>({ maxSize: 4_000_000, sizeCalculation: ({ length }) => length });

  /** Takes an answer that has been masked. */
  see({ headers, body }: RecordedPart): void {
    const bytes = recordedBytes(body);
    const text = [...headers, looksLikeText(bytes) ? bytes.toString('latin1') : ''].join('\n');
    for (const found of text.match(VALUE) ?? []) {
      if (found.includes(MASK) || PLACE.test(found) || !looksRandom(found.replaceAll('\\', ''))) continue;
      // A slice would keep the whole body in memory.
      const written = Buffer.from(found, 'latin1').toString('latin1');
      this.#values.set(written.replaceAll('\\', ''), written);
    }
  }

  /** How a value was written, if it is one of them. It is then forgotten. */
  take(value: string): string | undefined {
    const written = this.#values.get(value);
    this.#values.delete(value);
    return written;
  }
}
