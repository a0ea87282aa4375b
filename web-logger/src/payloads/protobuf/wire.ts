// Protobuf's wire format: https://protobuf.dev/programming-guides/encoding/
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';

/** `bytes` are the value, without its tag and its length. Those of a group are its fields. */
export interface WireField {
  number: number;
  type: WireType;
  bytes: Uint8Array;
}

/** How many more values may be read. One budget serves a whole body, failed guesses included. */
export interface Budget {
  values: number;
}

export class OverBudget extends Error {}

const LONGEST_VARINT = 10;

/** Calls `read` until the bytes end. False where it throws before that, which is usual in a guess, and so no error. */
export function readAll(bytes: Uint8Array, budget: Budget, read: (reader: BinaryReader) => void): boolean {
  const reader = new BinaryReader(bytes);
  try {
    while (reader.pos < reader.len && --budget.values >= 0) read(reader);
  } catch {
    return false;
  }
  if (budget.values < 0) throw new OverBudget();
  return true;
}

/** It throws at the end of a group, which is no value. */
function readValue(reader: BinaryReader, type: WireType): Uint8Array {
  const bytes = type === WireType.LengthDelimited ? reader.bytes() : reader.skip(type);
  if (type === WireType.Varint && bytes.length > LONGEST_VARINT) throw new Error('The number is too long.');
  return bytes;
}

/** A message's fields, as far as they can be read. `end` is the offset of the first byte that is not in one. */
export function readFields(bytes: Uint8Array, budget: Budget): { fields: WireField[]; end: number } {
  const fields: WireField[] = [];
  const groups: { number: number; start: number }[] = [];
  let end = 0;
  readAll(bytes, budget, (reader) => {
    const at = reader.pos;
    const [number, type] = reader.tag();
    if (type === WireType.StartGroup) return groups.push({ number, start: reader.pos });
    const group = type === WireType.EndGroup && groups.at(-1)?.number === number && groups.pop();
    const value = group ? bytes.subarray(group.start, at) : readValue(reader, type);
    // The tag has been counted, and this counts its value.
    if (!group) budget.values--;
    if (groups.length > 0) return;
    fields.push({ number, type, bytes: value });
    end = reader.pos;
  });
  return { fields, end };
}

/** Whether bytes of an unknown type read as one whole message. */
export function mayBeProtobuf(bytes: Uint8Array): boolean {
  try {
    const { fields, end } = readFields(bytes, { values: 100_000 });
    return (
      end === bytes.length && fields.some(({ type }) => type === WireType.Varint || type === WireType.LengthDelimited)
    );
  } catch {
    return false;
  }
}
