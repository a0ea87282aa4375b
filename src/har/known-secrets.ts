import { MASK } from './format.ts';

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
    const lengths = new Set(this.#lengths.get(start)).add(secret.length);
    this.#lengths.set(
      start,
      [...lengths].sort((a, b) => b - a),
    );
    let slot = 0;
    for (let at = 0; at < MIN_LENGTH; at++) slot = roll(slot, start.charCodeAt(at));
    this.#slots[slot] = 1;
  }

  /** With `keepLength`, the mask is as long as the secret, as the length fields of a binary format need. */
  mask(text: string, keepLength = false): string {
    if (this.#secrets.size === 0) return text;
    const slots = this.#slots;
    this.#effortLeft = EFFORT * (text.length + 10_000);
    let [result, copied, slot] = ['', 0, 0];
    for (let at = 0; at < text.length; at++) {
      slot = roll(slot, text.charCodeAt(at));
      const start = at + 1 - MIN_LENGTH;
      if (slots[slot] === 0 || start < 0) continue;
      const end = start + this.#lengthAt(text, start);
      if (end === start || end <= copied) continue;
      // One secret may start inside another, and then only lengthens the mask.
      if (start >= copied) result += text.slice(copied, start) + (keepLength ? '' : MASK);
      if (keepLength) result += '*'.repeat(end - Math.max(start, copied));
      copied = end;
    }
    return result + text.slice(copied);
  }

  /** Once the effort is spent, whatever starts as a secret does is taken for one. */
  #lengthAt(text: string, start: number): number {
    for (const length of this.#lengths.get(text.slice(start, start + MIN_LENGTH)) ?? []) {
      if (this.#effortLeft < 0) return Math.min(length, text.length - start);
      const candidate = text.slice(start, start + length);
      this.#effortLeft -= candidate.length;
      if (candidate.length === length && this.#secrets.has(candidate)) return length;
    }
    return 0;
  }
}
