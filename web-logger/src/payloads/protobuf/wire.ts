// Protobuf's wire format: https://protobuf.dev/programming-guides/encoding/

export const [VARINT, I64, LEN, START_GROUP, END_GROUP, I32] = [0, 1, 2, 3, 4, 5] as const;

/** A number is given without a sign. A group's value is the bytes of its fields. */
export interface WireField {
  number: number;
  type: number;
  value: bigint | Uint8Array;
}

/** How many more values may be read. One budget serves a whole body, failed guesses included. */
export interface Budget {
  values: number;
}

export class OverBudget extends Error {}

const LARGEST_NUMBER = 2 ** 29 - 1;
const LONGEST_VARINT = 10;

/** Each method gives undefined where the bytes do not hold what it reads. That is usual in a guess, and so no error. */
class WireReader {
  readonly #bytes: Uint8Array;
  readonly #budget: Budget;
  at = 0;

  constructor(bytes: Uint8Array, budget: Budget) {
    this.#bytes = bytes;
    this.#budget = budget;
  }

  #varint(): bigint | undefined {
    let value = 0n;
    for (let count = 0; count < LONGEST_VARINT; count++) {
      const byte = this.#bytes[this.at++];
      if (byte === undefined) return undefined;
      value |= BigInt(byte & 0x7f) << BigInt(7 * count);
      if (byte < 0x80) return BigInt.asUintN(64, value);
    }
    return undefined;
  }

  #take(length: number): Uint8Array | undefined {
    if (length > this.#bytes.length - this.at) return undefined;
    this.at += length;
    return this.#bytes.subarray(this.at - length, this.at);
  }

  number(type: number): bigint | undefined {
    if (--this.#budget.values < 0) throw new OverBudget();
    if (type === VARINT) return this.#varint();
    if (type !== I32 && type !== I64) return undefined;
    return this.#take(type === I32 ? 4 : 8)?.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
  }

  /** A group's start and end come as fields of their own. */
  field(): WireField | undefined {
    const tag = Number(this.number(VARINT) ?? 0);
    const number = Math.floor(tag / 8);
    const type = tag % 8;
    if (number < 1 || number > LARGEST_NUMBER) return undefined;
    if (type === START_GROUP || type === END_GROUP) return { number, type, value: 0n };
    const value = type === LEN ? this.#take(Number(this.number(VARINT) ?? Infinity)) : this.number(type);
    return value === undefined ? undefined : { number, type, value };
  }
}

/** A message's fields, as far as they can be read. `end` is the offset of the first byte that is not in one. */
export function readFields(bytes: Uint8Array, budget: Budget): { fields: WireField[]; end: number } {
  const reader = new WireReader(bytes, budget);
  const fields: WireField[] = [];
  const groups: { number: number; start: number }[] = [];
  let end = 0;
  while (reader.at < bytes.length) {
    const start = reader.at;
    const field = reader.field();
    if (!field) break;
    if (field.type === START_GROUP) {
      groups.push({ number: field.number, start: reader.at });
    } else if (field.type === END_GROUP) {
      const group = groups.pop();
      if (group?.number !== field.number) break;
      Object.assign(field, { type: START_GROUP, value: bytes.subarray(group.start, start) });
    }
    if (groups.length > 0) continue;
    fields.push(field);
    end = reader.at;
  }
  return { fields, end };
}

/** The numbers in a packed repeated field. */
export function readPacked(bytes: Uint8Array, type: number, budget: Budget): bigint[] | undefined {
  const reader = new WireReader(bytes, budget);
  const values: bigint[] = [];
  while (reader.at < bytes.length) {
    const value = reader.number(type);
    if (value === undefined) return undefined;
    values.push(value);
  }
  return values;
}
