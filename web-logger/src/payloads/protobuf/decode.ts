// Turns a protobuf message into values for the tree. protobufjs's own decoders are made with eval, which the page's
// policy forbids, and they drop what a schema does not name.

import { WireType } from '@bufbuild/protobuf/wire';
import protobuf from 'protobufjs';
import { utf8 } from '../../../../src/text/bytes.ts';
import type { TreeNode } from '../json.ts';
import { branch, guessedNumber, leaf, readScalar, shownBytes } from './scalars.ts';
import type { FieldType, MessageType, Schema } from './schema.ts';
import { type Budget, readAll, readFields, type WireField } from './wire.ts';

const DEEPEST = 32;
const MOST_VALUES = 1_000_000;
const { LengthDelimited: LEN, EndGroup: GROUP } = WireType;
/** Of the types of numbers, and `bool`. */
const WIRE_TYPES = new Map<string, WireType>(Object.entries(protobuf.types.packed));
/** A control character, or what stands for bytes that are not UTF-8. A decoder that throws on those is far slower. */
const NOT_TEXT = /[^\P{Cc}\t\n\r]|\ufffd/u;
const LENIENT = new TextDecoder('utf-8', { ignoreBOM: true });
/** A message whose first field is number 1 with a length begins with the byte of a line break. */
const LINE_FEED = 0x0a;

/** Reads the messages of one body. It throws OverBudget once they hold too many values together. */
export class Decoder {
  readonly #schema: Schema | undefined;
  readonly #budget: Budget = { values: MOST_VALUES };

  constructor(schema?: Schema) {
    this.#schema = schema;
  }

  /** What cannot be read at the end, as in a body that was cut, is given as bytes. */
  decode(bytes: Uint8Array, typeName?: string): TreeNode {
    const { fields, end } = readFields(bytes, this.#budget);
    const message = this.#message(fields, this.#schema?.messages.get(typeName ?? ''), 1);
    if (end < bytes.length) message.members.push({ ...shownBytes(bytes.subarray(end)), key: 'not protobuf' });
    return message;
  }

  #message(fields: WireField[], type: MessageType | undefined, depth: number): TreeNode {
    const lists = new Map<string, { field?: FieldType; values: TreeNode[] }>();
    for (const wire of fields) {
      const field = type?.get(wire.number);
      const values = field && this.#declared(wire, field, depth);
      // A field that does not fit its declaration keeps its number, like one that is not declared.
      const name = values ? field.name : String(wire.number);
      const list = lists.get(name) ?? { field: values && field, values: [] };
      lists.set(name, list);
      for (const value of values ?? [this.#guessed(wire, depth)]) list.values.push(value);
    }
    return branch(Array.from(lists, ([key, { field, values }]) => ({ ...gathered(values, field), key })));
  }

  #nested(bytes: Uint8Array, type: MessageType | undefined, depth: number): TreeNode | undefined {
    if (depth >= DEEPEST) return undefined;
    const { fields, end } = readFields(bytes, this.#budget);
    return end === bytes.length ? this.#message(fields, type, depth + 1) : undefined;
  }

  #guessed(wire: WireField, depth: number): TreeNode {
    const { type, bytes: value } = wire;
    if (type !== LEN && type !== GROUP) return guessedNumber(wire);
    const decoded = type === LEN ? LENIENT.decode(value) : undefined;
    const text = decoded !== undefined && !NOT_TEXT.test(decoded) ? decoded : undefined;
    if (text !== undefined && value[0] !== LINE_FEED) return leaf(text);
    return this.#nested(value, undefined, depth) ?? (text === undefined ? shownBytes(value) : leaf(text));
  }

  #declared(wire: WireField, field: FieldType, depth: number): TreeNode[] | undefined {
    const names = this.#schema?.enums.get(field.type);
    const scalar = names ? 'int32' : field.type;
    const { type, bytes: value } = wire;
    if (WIRE_TYPES.has(scalar)) {
      const isPacked = type === LEN && field.repeated;
      if (!isPacked && type !== WIRE_TYPES.get(scalar)) return undefined;
      const values: TreeNode[] = [];
      const isWhole = readAll(value, isPacked ? this.#budget : { values: 1 }, (reader) => {
        const number = readScalar(reader, scalar);
        const name = names?.get(Number(number));
        values.push(name === undefined ? leaf(number) : leaf(name, String(number)));
      });
      return isWhole ? values : undefined;
    }
    const messageType = this.#schema?.messages.get(field.type);
    // Its type is in a file that the home does not have, and may be a message or an enum.
    if (!messageType && field.type !== 'string' && field.type !== 'bytes') return [this.#guessed(wire, depth)];
    if (type !== LEN && type !== GROUP) return undefined;
    const text = field.type === 'string' ? utf8(value) : undefined;
    if (!messageType) return [text === undefined ? shownBytes(value) : leaf(text)];
    const message = this.#nested(value, messageType, depth);
    return message && [this.#wellKnown(field.type, message, value, depth) ?? message];
  }

  #wellKnown(typeName: string, message: TreeNode, bytes: Uint8Array, depth: number): TreeNode | undefined {
    if (typeName === 'google.protobuf.Timestamp') {
      const date = new Date(
        Number(fieldOf(message, 'seconds')?.text ?? 0) * 1000 + Number(fieldOf(message, 'nanos')?.text ?? 0) / 1e6,
      );
      return Number.isNaN(date.getTime()) ? undefined : leaf(date.toISOString(), 'Timestamp');
    }
    const url = fieldOf(message, 'type_url');
    if (typeName !== 'google.protobuf.Any' || !url) return undefined;
    const inner = readFields(bytes, this.#budget).fields.findLast(({ number, type }) => number === 2 && type === LEN);
    const innerType = this.#schema?.messages.get(url.text.slice(url.text.lastIndexOf('/') + 1));
    const value = inner && this.#nested(inner.bytes, innerType, depth + 1);
    return value && branch([{ ...url, key: '@type' }, ...value.members]);
  }
}

function fieldOf({ members }: TreeNode, name: string): TreeNode | undefined {
  return members.find(({ key }) => key === name);
}

/** One field's values as a map, a list or a single value. */
function gathered(values: TreeNode[], field: FieldType | undefined): TreeNode {
  if (!field?.map) return field?.repeated || values.length > 1 ? branch(values, 'array') : (values[0] as TreeNode);
  const unset: TreeNode = { type: 'null', text: 'null', members: [] };
  return branch(
    values.map((entry) => ({ ...(fieldOf(entry, 'value') ?? unset), key: fieldOf(entry, 'key')?.text ?? '' })),
  );
}
