// The framing of gRPC, gRPC-web and Connect: a byte of flags, four of length, and the message.
import { fromBase64, latin1 } from '../../../../src/text/bytes.ts';

export interface Frame {
  /** gRPC-web's `trailers` are header lines, and Connect's `end` is JSON. */
  kind: 'message' | 'trailers' | 'end';
  compressed: boolean;
  bytes: Uint8Array;
  /** The length that it announced, of which a cut or open body holds less. */
  length: number;
}

const PREFIX = 5;
const [COMPRESSED, CONNECT_END, TRAILERS] = [0x01, 0x02, 0x80];
export const MOST_FRAMES = 20_000;

export function isFramedType(mediaType: string): boolean {
  return /^application\/(?:grpc(?:-web(?:-text)?)?(?:\+|$)|connect\+)/.test(mediaType);
}

/** grpc-web-text is base64, and each piece that was sent may end in padding of its own. Throws on other text. */
function fromGrpcText(bytes: Uint8Array): Uint8Array {
  const pieces = latin1(bytes).replace(/\s+/g, '').split(/=+/);
  const whole = new Uint8Array(bytes.length);
  let length = 0;
  for (const piece of pieces) {
    const decoded = fromBase64(piece.length % 4 === 1 ? piece.slice(0, -1) : piece);
    whole.set(decoded, length);
    length += decoded.length;
  }
  return whole.subarray(0, length);
}

/** `rest` is what follows the last frame that was read. */
export function framesOf(body: Uint8Array, mediaType: string): { frames: Frame[]; rest: Uint8Array } {
  const bytes = mediaType.includes('-text') ? fromGrpcText(body) : body;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const frames: Frame[] = [];
  let at = 0;
  while (at + PREFIX <= bytes.length && frames.length < MOST_FRAMES) {
    const flags = view.getUint8(at);
    if (flags & ~(COMPRESSED | CONNECT_END | TRAILERS)) break;
    const length = view.getUint32(at + 1);
    const kind = flags & TRAILERS ? 'trailers' : flags & CONNECT_END ? 'end' : 'message';
    const start = at + PREFIX;
    at = start + length;
    frames.push({ kind, compressed: (flags & COMPRESSED) !== 0, bytes: bytes.subarray(start, at), length });
  }
  return { frames, rest: bytes.subarray(at) };
}

/** The header lines in a frame of trailers, by their names in lower case. */
export function trailersIn(bytes: Uint8Array): Record<string, string> {
  const lines = new TextDecoder().decode(bytes).matchAll(/^([^:\r\n]+):(.*)/gm);
  return Object.fromEntries(Array.from(lines, ([, name = '', value = '']) => [name.toLowerCase(), value.trim()]));
}
