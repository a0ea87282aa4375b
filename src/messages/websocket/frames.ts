// The frames of RFC 6455, section 5. The Receiver of ws holds each frame whole, unmasks it in place and gives up on
// a large one, so it cannot watch bytes that belong to someone else.
import { createRequire } from 'node:module';

export const OPCODE = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 } as const;

const OPCODES = new Set<number>(Object.values(OPCODE));
const NOTHING: Buffer = Buffer.alloc(0);

export interface Frame {
  fin: boolean;
  compressed: boolean;
  opcode: number;
  length: number;
  mask: Buffer | undefined;
}

/** As much of a frame as one read brought. */
export interface Piece {
  frame: Frame;
  /** As on the wire; the first piece has the frame's header too. */
  raw: Buffer;
  /** The part of the payload, still masked, and where in the payload it starts. */
  data: Buffer;
  offset: number;
  last: boolean;
}

/** Bytes in which frames can no longer be told apart. */
export interface Unreadable {
  fault: string;
  raw: Buffer;
}

/** The second byte of a header tells its size. */
function headerSize(second: number): number {
  const short = second & 0x7f;
  return 2 + (short === 126 ? 2 : 0) + (short === 127 ? 8 : 0) + (second & 0x80 ? 4 : 0);
}

function readHeader(header: Buffer): Frame {
  const [first, second] = [header.readUInt8(0), header.readUInt8(1)];
  let length = second & 0x7f;
  if (length === 126) length = header.readUInt16BE(2);
  else if (length === 127) length = Number(header.readBigUInt64BE(2));
  const mask = second & 0x80 ? header.subarray(-4) : undefined;
  return { fin: first >= 0x80, compressed: (first & 0x40) !== 0, opcode: first & 0x0f, length, mask };
}

/** Splits one direction of a connection into pieces of frames. It holds nothing but an unfinished header. */
export class FrameReader {
  readonly #mayCompress: boolean;
  #frame: Frame | undefined;
  #offset = 0;
  #inMessage = false;
  #fault: string | undefined;
  /** The bytes that no piece has given out yet. */
  rest = NOTHING;

  constructor(mayCompress: boolean) {
    this.#mayCompress = mayCompress;
  }

  /** The `raw` of what it yields, and then `rest`, are all the bytes that it was given. */
  *read(chunk: Buffer): Generator<Piece | Unreadable> {
    const bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    this.rest = NOTHING;
    for (let at = 0; at < bytes.length; ) {
      const start = at;
      if (!this.#frame) {
        const size = headerSize(bytes[at + 1] ?? 0);
        if (at + size > bytes.length) {
          this.rest = bytes.subarray(at);
          return;
        }
        this.#frame = readHeader(bytes.subarray(at, at + size));
        this.#fault = this.#faultOf(this.#frame, bytes.readUInt8(at));
        if (this.#frame.opcode < OPCODE.close) this.#inMessage = !this.#frame.fin;
        this.#offset = 0;
        at += size;
      }
      if (this.#fault) return yield { fault: this.#fault, raw: bytes.subarray(start) };
      const [frame, offset] = [this.#frame, this.#offset];
      const data = bytes.subarray(at, Math.min(bytes.length, at + frame.length - offset));
      at += data.length;
      this.#offset += data.length;
      const last = this.#offset === frame.length;
      if (last) this.#frame = undefined;
      yield { frame, raw: bytes.subarray(start, at), data, offset, last };
    }
  }

  #faultOf({ fin, compressed, opcode, length }: Frame, firstByte: number): string | undefined {
    if (!OPCODES.has(opcode)) return `a frame has the unknown opcode ${opcode}`;
    const starts = opcode === OPCODE.text || opcode === OPCODE.binary;
    if (firstByte & 0x30 || (compressed && !(starts && this.#mayCompress))) return 'a frame has a reserved bit set';
    if (!Number.isSafeInteger(length)) return 'a frame has an impossible length';
    if (opcode >= OPCODE.close) return fin && length <= 125 ? undefined : 'a control frame is too long';
    return starts === this.#inMessage ? 'the fragments of a message are out of order' : undefined;
  }
}

/** A piece's part of the payload. The bytes on the wire stay as they are. */
export function unmasked({ frame: { mask }, data, offset }: Piece): Buffer {
  if (!mask) return data;
  const plain = Buffer.allocUnsafe(data.length);
  const shift = offset % 4;
  for (let i = 0; i < data.length; i++) plain[i] = (data[i] as number) ^ (mask[(shift + i) & 3] as number);
  return plain;
}

type FrameOptions = Pick<Frame, 'opcode' | 'fin'> & { mask: boolean };

/** ws exports this class, and its types leave it out. */
let sender: { frame(payload: Buffer, options: FrameOptions & { readOnly: boolean }): Buffer[] } | undefined;

/** An uncompressed frame, which is valid whatever the peers have negotiated (RFC 7692, section 6). */
export function makeFrame(payload: Buffer, options: FrameOptions): Buffer {
  sender ??= createRequire(import.meta.url)('ws').Sender as NonNullable<typeof sender>;
  return Buffer.concat(sender.frame(payload, { ...options, readOnly: true }));
}
