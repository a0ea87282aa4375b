// A whole protobuf or gRPC body as one value for the tree.

import { utf8 } from '../../../../src/text/bytes.ts';
import { formatSize } from '../../../../src/text/units.ts';
import { Literal, parseTree } from '../json.ts';
import { Decoder } from './decode.ts';
import { type Frame, framesOf, isFramedType, MOST_FRAMES, trailersIn } from './frames.ts';
import { shownBytes } from './scalars.ts';
import type { Schema } from './schema.ts';
import { OverBudget } from './wire.ts';

export interface ProtobufBody {
  bytes: Uint8Array;
  mediaType: string;
  /** How its frames are compressed, from `grpc-encoding`. */
  encoding?: string;
}

export interface Reading {
  /** Undefined where nothing could be read. */
  value?: object;
  problem?: string;
}

const MOST_INFLATED = 32 * 1024 * 1024;
/** Each takes a turn of the event loop. */
const MOST_COMPRESSED_FRAMES = 2000;
const TOO_MUCH = 'It holds too much to show in full. Hex and the download have the rest.';

async function inflate(
  bytes: Uint8Array,
  encoding: string,
  room: { bytes: number; frames: number },
): Promise<Uint8Array | undefined> {
  if (--room.frames < 0) throw new OverBudget();
  const pieces: Uint8Array<ArrayBuffer>[] = [];
  try {
    const inflater = new DecompressionStream(encoding as CompressionFormat);
    const reader = new Blob([bytes.slice()]).stream().pipeThrough(inflater).getReader();
    for (let next = await reader.read(); !next.done; next = await reader.read()) {
      pieces.push(next.value);
      room.bytes -= next.value.length;
      if (room.bytes < 0) await reader.cancel();
    }
  } catch {
    return undefined;
  }
  if (room.bytes < 0) throw new OverBudget();
  return new Uint8Array(await new Blob(pieces).arrayBuffer());
}

function labelOf({ kind, compressed, bytes, length }: Frame, index: number, encoding: string): string {
  const name = kind === 'message' ? `message ${index + 1}` : `${kind} ${index + 1}`;
  const size = bytes.length < length ? `${formatSize(bytes.length)} of ${formatSize(length)}` : formatSize(length);
  return `${name} (${size}${compressed ? `, ${encoding}` : ''})`;
}

async function readFrames(
  body: ProtobufBody,
  decode: (bytes: Uint8Array) => object,
  value: Record<string, unknown>,
): Promise<void> {
  const { mediaType, encoding = 'gzip' } = body;
  const { frames, rest } = framesOf(body.bytes, mediaType);
  const room = { bytes: MOST_INFLATED, frames: MOST_COMPRESSED_FRAMES };
  for (const [index, frame] of frames.entries()) {
    const label = labelOf(frame, index, encoding);
    const bytes = frame.compressed ? await inflate(frame.bytes, encoding, room) : frame.bytes;
    if (!bytes) value[label] = new Literal(shownBytes(frame.bytes).text, 'could not be decompressed');
    else if (frame.kind === 'trailers') value[label] = trailersIn(bytes);
    else if (frame.kind === 'message' && !mediaType.endsWith('+json')) value[label] = decode(bytes);
    else value[label] = parseTree(utf8(bytes) ?? '') ?? utf8(bytes) ?? shownBytes(bytes);
  }
  if (rest.length > 0 && frames.length === MOST_FRAMES) throw new OverBudget();
  if (rest.length > 0 && frames.length > 0) value['not a frame'] = shownBytes(rest);
}

export async function readProtobuf(body: ProtobufBody, schema?: Schema, typeName?: string): Promise<Reading> {
  const decoder = new Decoder(schema);
  const decode = (bytes: Uint8Array): object => decoder.decode(bytes, typeName);
  const framed = isFramedType(body.mediaType);
  let value: Record<string, unknown> = {};
  let problem: string | undefined;
  try {
    if (framed) await readFrames(body, decode, value);
    else value = decoder.decode(body.bytes, typeName);
  } catch (error) {
    if (error instanceof OverBudget) problem = TOO_MUCH;
    else if (error instanceof DOMException) problem = 'It is not the base64 that its type says.';
    else throw error;
  }
  if (Object.keys(value).some((name) => name !== 'not protobuf')) return { value, problem };
  return { problem: problem ?? `It does not read as ${framed ? 'gRPC frames' : 'protobuf'}.` };
}
