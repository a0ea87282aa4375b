// Turns plain data into numbers, one string and a list of byte arrays, and back. It knows no field of a record by name
// but those whose values are shared, so a new field needs no change here.

/** The low bits of a word say what it is, and the others hold a length, an index or a small whole number. */
const KIND_BITS = 3;
const [INTEGER, FLOAT, STRING, ARRAY, OBJECT, BYTES, KEPT, REPEAT] = [0, 1, 2, 3, 4, 5, 6, 7] as const;
const LARGEST_INTEGER = 2 ** (32 - KIND_BITS) - 1;
/** These have fixed places in the list of values that are kept as they are. */
const CONSTANTS: unknown[] = [undefined, null, false, true];
/** A value that needs more words, or is deeper, is not packed. */
const MAX_WORDS = 16 * 1024;
const MAX_DEPTH = 16;
const MAX_KEYS = 1024;

const float = new Float64Array(1);
const floatWords = new Uint32Array(float.buffer);
const keys: string[] = [];
const keyIndexes = new Map<string, number>();

/** A value taken apart. */
export interface Pieces {
  /** Its structure and its numbers. */
  words: Uint32Array;
  /** All its strings, joined. */
  text: string;
  /** Its byte arrays, in order. */
  bytes: Uint8Array[];
  /** What stays as it is: a connection's two ends, which its exchanges share, and whatever is not plain data. */
  kept: unknown[];
}

const scratch = new Uint32Array(MAX_WORDS);

class Writer {
  count = 0;
  text = '';
  fits = true;
  readonly bytes: Uint8Array[] = [];
  readonly kept: unknown[] = [];
  /** Two parts of a record may have one body, and must have one afterwards too. */
  readonly #bodies: unknown[] = [];

  value(value: unknown, depth: number): void {
    if (typeof value === 'string') {
      this.#word(STRING, value.length);
      this.text += value;
    } else if (typeof value === 'number') {
      this.#number(value);
    } else if (typeof value !== 'object' || value === null) {
      this.#keep(value);
    } else if (depth > MAX_DEPTH || this.count > MAX_WORDS) {
      this.fits = false;
    } else if (Array.isArray(value)) {
      this.#word(ARRAY, value.length);
      for (const item of value) this.value(item, depth + 1);
    } else if (value instanceof Uint8Array) {
      this.#word(BYTES, value.length);
      this.bytes.push(value);
    } else if (Object.getPrototypeOf(value) === Object.prototype) {
      this.#object(value as Record<string, unknown>, depth);
    } else {
      this.#keep(value);
    }
  }

  #word(kind: number, rest: number): void {
    scratch[this.count++] = (rest << KIND_BITS) | kind;
  }

  #number(value: number): void {
    if (value > 0 && value <= LARGEST_INTEGER && Number.isInteger(value)) {
      this.#word(INTEGER, value);
      return;
    }
    float[0] = value;
    this.#word(FLOAT, 0);
    scratch[this.count++] = floatWords[0] as number;
    scratch[this.count++] = floatWords[1] as number;
  }

  #keep(value: unknown): void {
    const constant = CONSTANTS.indexOf(value);
    this.#word(KEPT, constant >= 0 ? constant : CONSTANTS.length + this.kept.push(value) - 1);
  }

  #object(object: Record<string, unknown>, depth: number): void {
    const start = this.count++;
    let size = 0;
    for (const key in object) {
      const value = object[key];
      size++;
      scratch[this.count++] = keyIndexes.get(key) ?? this.#newKey(key);
      if (depth === 0 && (key === 'client' || key === 'origin')) this.#keep(value);
      else if (key === 'body' && this.#bodies.includes(value)) this.#word(REPEAT, this.#bodies.indexOf(value));
      else {
        this.value(value, depth + 1);
        if (key === 'body') this.#bodies.push(value);
      }
    }
    scratch[start] = (size << KIND_BITS) | OBJECT;
  }

  #newKey(key: string): number {
    if (keys.length >= MAX_KEYS || key === '__proto__') {
      this.fits = false;
      return 0;
    }
    keyIndexes.set(key, keys.length);
    return keys.push(key) - 1;
  }
}

/** Undefined for a value with too many parts. The words are valid only until the next call. */
export function takeApart(value: object): Pieces | undefined {
  const writer = new Writer();
  writer.value(value, 0);
  const { count, text, bytes, kept, fits } = writer;
  return fits && count <= MAX_WORDS ? { words: scratch.subarray(0, count), text, bytes, kept } : undefined;
}

/** The value again. `bytes` holds its byte arrays one after another, and the value gets views of them. */
export function putTogether(words: Uint32Array, text: string, bytes: Buffer, kept: unknown[]): unknown {
  const bodies: unknown[] = [];
  let wordAt = 0;
  let textAt = 0;
  let byteAt = 0;

  function readObject(size: number): object {
    const object: Record<string, unknown> = {};
    for (let i = 0; i < size; i++) {
      const key = keys[words[wordAt++] as number] as string;
      const repeated = ((words[wordAt] as number) & REPEAT) === REPEAT;
      object[key] = read();
      if (key === 'body' && !repeated) bodies.push(object[key]);
    }
    return object;
  }

  function read(): unknown {
    const word = words[wordAt++] as number;
    const rest = word >>> KIND_BITS;
    switch (word & (2 ** KIND_BITS - 1)) {
      case INTEGER:
        return rest;
      case FLOAT:
        floatWords[0] = words[wordAt++] as number;
        floatWords[1] = words[wordAt++] as number;
        return float[0];
      case STRING:
        textAt += rest;
        return text.slice(textAt - rest, textAt);
      case ARRAY: {
        const array: unknown[] = [];
        while (array.length < rest) array.push(read());
        return array;
      }
      case OBJECT:
        return readObject(rest);
      case BYTES:
        byteAt += rest;
        return bytes.subarray(byteAt - rest, byteAt);
      case KEPT:
        return rest < CONSTANTS.length ? CONSTANTS[rest] : kept[rest - CONSTANTS.length];
      default:
        return bodies[rest];
    }
  }

  return read();
}
