import { MASK } from '../format.ts';
import type { Span } from './span.ts';

/** Anything shorter would turn up by chance. */
const MIN_LENGTH = 6;
const SLOT_BITS = 18;
/** How many characters may be compared for each one of a text. Only a text made to be slow comes near it. */
const EFFORT = 100;

/** Shifts the oldest of the last MIN_LENGTH characters out, and the next one in. */
function roll(slot: number, char: number): number {
  return ((slot << (SLOT_BITS / MIN_LENGTH)) ^ char) & ((1 << SLOT_BITS) - 1);
}

/** Secret values, to be found wherever else they turn up. A search is one pass, however many there are. */
export class KnownSecrets {
  readonly #secrets = new Set<string>();
  /** By their first characters, the lengths of the secrets, longest first. */
  readonly #lengths = new Map<string, number[]>();
  /** Marks the hashes of those first characters, which rules out nearly every position without making a string. */
  readonly #slots = new Uint8Array(1 << SLOT_BITS);
  #effortLeft = 0;

  add(secret: string): void {
    if (secret.length < MIN_LENGTH || secret.includes(MASK) || this.#secrets.has(secret)) return;
    this.#secrets.add(secret);
    const start = secret.slice(0, MIN_LENGTH);
    const lengths = this.#lengths.get(start) ?? [];
    this.#lengths.set(start, lengths);
    const place = lengths.findLastIndex((length) => length > secret.length) + 1;
    if (lengths[place] !== secret.length) lengths.splice(place, 0, secret.length);
    let slot = 0;
    for (let at = 0; at < MIN_LENGTH; at++) slot = roll(slot, start.charCodeAt(at));
    this.#slots[slot] = 1;
  }

  /** Where secrets stand in a text, in order. */
  find(text: string): Span[] {
    const spans: Span[] = [];
    if (this.#secrets.size === 0) return spans;
    const slots = this.#slots;
    this.#effortLeft = EFFORT * (text.length + 10_000);
    let slot = 0;
    for (let at = 0; at < text.length; at++) {
      slot = roll(slot, text.charCodeAt(at));
      const start = at + 1 - MIN_LENGTH;
      if (slots[slot] === 0 || start < 0) continue;
      const end = start + this.#lengthAt(text, start);
      const last = spans.at(-1);
      // One secret may start inside another, and then only lengthens its span.
      if (last && start < last.end) last.end = Math.max(last.end, end);
      else if (end > start) spans.push({ start, end });
    }
    return spans;
  }

  /** Once the effort is spent, whatever starts as a secret does is taken for one. */
  #lengthAt(text: string, start: number): number {
    for (const length of this.#lengths.get(text.slice(start, start + MIN_LENGTH)) ?? []) {
      this.#effortLeft--;
      if (this.#effortLeft < 0) return Math.min(length, text.length - start);
      if (start + length > text.length) continue;
      const candidate = text.slice(start, start + length);
      this.#effortLeft -= candidate.length;
      if (this.#secrets.has(candidate)) return length;
    }
    return 0;
  }
}
