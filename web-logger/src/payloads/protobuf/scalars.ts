import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import type { TreeNode } from '../json.ts';
import type { WireField } from './wire.ts';

/** With a `note`, it is shown without quotes and with the note beside it. */
export function leaf(value: string | number | bigint | boolean, note?: string): TreeNode {
  // JSON has no number for NaN and Infinity.
  const isLiteral = note !== undefined || (typeof value === 'number' && !Number.isFinite(value));
  const type = typeof value === 'bigint' ? 'number' : (typeof value as 'string');
  return { type: isLiteral ? 'literal' : type, text: String(value), note, members: [] };
}

export function branch(members: TreeNode[], type: 'object' | 'array' = 'object'): TreeNode {
  return { type, text: '', members };
}

const SHOWN_BYTES = 256;

/** The reader has a method with the name of each type of number, and one for `bool`. */
export function readScalar(reader: BinaryReader, type: string): number | bigint | boolean {
  if (type !== 'float') return reader[type as 'int32']();
  // With the fewest digits that give the same 32 bits, so that 0.1 is not 0.10000000149.
  const exact = reader.float();
  const shortened = [6, 7, 8, 9].map((digits) => Number(exact.toPrecision(digits)));
  return shortened.find((each) => Math.fround(each) === exact) ?? exact;
}

/** A number whose type is not known. A fixed one is a float where that has a likely size, and both readings show. */
export function guessedNumber({ type, bytes }: WireField): TreeNode {
  const as = (scalar: string): number | bigint | boolean => readScalar(new BinaryReader(bytes), scalar);
  if (type === WireType.Varint) return leaf(as('int64'));
  const [name, fixed] = type === WireType.Bit32 ? ['float', 'fixed32'] : ['double', 'fixed64'];
  const [real, whole] = [Number(as(name)), as(`s${fixed}`)];
  const likely = Math.abs(real) > 1e-9 && Math.abs(real) < 1e15;
  return likely ? leaf(real, `${name}, or ${whole}`) : leaf(whole, fixed);
}

export function shownBytes(bytes: Uint8Array): TreeNode {
  const pairs = Array.from(bytes.subarray(0, SHOWN_BYTES), (byte) => byte.toString(16).padStart(2, '0'));
  const cut = bytes.length > SHOWN_BYTES ? ' …' : '';
  return leaf(pairs.join(' ') + cut, bytes.length === 1 ? '1 byte' : `${bytes.length} bytes`);
}
