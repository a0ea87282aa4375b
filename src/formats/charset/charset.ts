import { isAscii } from 'node:buffer';
import { mediaTypeOf } from '../../http/media.ts';
import { atOnce, type Job, joining, STEP } from '../../text/turns.ts';
import { escaperFor } from './escape.ts';
import { legacyCodec } from './legacy.ts';
import { type Sniffed, sniffCharset, XML_DECLARATION } from './sniff.ts';
import { type PartCodec, utf8Codec, utf16Codec, writeUtf8WithStrays } from './unicode.ts';

export interface EncodedText {
  bytes: Buffer;
  /** The Content-Type to send, when the one that came no longer fits the bytes. */
  contentType?: string;
  /** What the user should know about how the text was written. */
  note?: string;
}

export interface DecodedText {
  /** Without a BOM. A byte that is no character appears as the lone surrogate U+DC00 plus its value. */
  text: string;
  /** The Encoding standard's name, in lower case. */
  charset: string;
  /** Writes a new version of the text. What it shares with the old one keeps its bytes. */
  encode(text: string): EncodedText;
  /** The same as a job. */
  encoding(text: string): Job<EncodedText>;
}

export function codecFor(charset: string): PartCodec {
  if (charset === 'utf-8') return utf8Codec();
  return charset.startsWith('utf-16') ? utf16Codec(charset === 'utf-16be') : legacyCodec(charset);
}

/** Reads text in the charset that its BOM names, else its Content-Type, else the document itself, else UTF-8. */
export function decodeText(bytes: Buffer, contentType: string | undefined): DecodedText {
  return atOnce(decoding(bytes, contentType));
}

/** `decodeText` as a job, for a body that may be large. */
export function* decoding(bytes: Buffer, contentType: string | undefined): Job<DecodedText> {
  const sniffed = sniffCharset(bytes, contentType);
  const { charset = 'utf-8', bomLength } = sniffed;
  const codec = codecFor(charset);
  const parts: string[] = [];
  for (let at = bomLength; at < bytes.length; at += STEP) {
    parts.push(codec.read(bytes.subarray(at, at + STEP), at + STEP >= bytes.length));
    if (bytes.length > STEP) yield;
  }
  const text = parts.splice(0).join('');
  const original: Original = { bytes, text, contentType, codec, ...sniffed };
  const encoding = (next: string): Job<EncodedText> => encodingAgain(next, original);
  return { text, charset, encoding, encode: (next) => atOnce(encoding(next)) };
}

interface Original extends Sniffed {
  bytes: Buffer;
  text: string;
  contentType: string | undefined;
  codec: PartCodec;
}

/** Not a closure: V8 keeps all that a generator function closes over until a full collection, and that would be bodies. */
function* encodingAgain(next: string, original: Original): Job<EncodedText> {
  const { bytes, text, contentType, charset: named, bomLength, codec } = original;
  if (next === text) return { bytes };
  const mediaType = mediaTypeOf(contentType);
  const escaper = escaperFor(next, mediaType);
  let lacking: number | undefined;
  let isEscaped = true;
  const written = yield* writing(next, codec, (index) => {
    const escaped = escaper(index);
    if (isEscaped) lacking = next.codePointAt(index);
    isEscaped &&= escaped !== undefined;
    return escaped ?? '';
  });
  if (named && lacking !== undefined) {
    const cause = lacks(named, lacking);
    if (isEscaped) return { bytes: written, note: `${cause}, so such characters are written as escapes` };
    const note = `${cause}, so the body is sent as UTF-8`;
    return { bytes: asUtf8(next), contentType: labelledUtf8(contentType), note };
  }
  if (bomLength > 0) return { bytes: Buffer.concat([bytes.subarray(0, bomLength), written]) };
  // While the text was ASCII, a browser's guess at its charset could not be wrong.
  const needsLabel = !named && isGuessed(mediaType) && !isAscii(written) && isAscii(bytes);
  if (!needsLabel) return { bytes: written };
  const note = 'the body named no charset and is no longer ASCII, so it is labelled as UTF-8';
  return { bytes: written, contentType: labelledUtf8(contentType), note };
}

function* writing(text: string, codec: PartCodec, escaper: (index: number) => string): Job<Buffer> {
  const pieces: Buffer[] = [];
  for (let start = 0, end = -1; end < text.length; start = end) {
    if (text.length > STEP) yield;
    // A step does not end inside a surrogate pair.
    end = start + STEP + ((text.codePointAt(start + STEP - 1) ?? 0) > 0xffff ? 1 : 0);
    pieces.push(codec.write(text.slice(start, end), (index) => escaper(start + index), end >= text.length));
  }
  return yield* joining(pieces);
}

export function lacks(charset: string, point: number): string {
  return `${charset} has no U+${point.toString(16).toUpperCase().padStart(4, '0')}`;
}

/** Without a label, a browser guesses the charset of these types. */
export function isGuessed(mediaType: string): boolean {
  return mediaType === 'text/html' || mediaType === 'text/plain';
}

/** The header outranks what a document says of itself, but XML parsers are often given the bytes alone. */
export function asUtf8(text: string): Buffer {
  return writeUtf8WithStrays(text.replace(XML_DECLARATION, '$1UTF-8'));
}

export function labelledUtf8(contentType: string | undefined): string {
  // Without a type, only a page's own markup can have named a charset.
  const mediaType = mediaTypeOf(contentType) || 'text/html';
  const parameters = contentType?.includes(',') ? [] : (contentType ?? '').split(';').slice(1);
  const kept = parameters.map((each) => each.trim()).filter((each) => each && !/^charset\s*=/i.test(each));
  return [mediaType, ...kept, 'charset=utf-8'].join('; ');
}
