// What `decodeText` does, for a body whose head is sent before the rest has come.
import { isAscii, isUtf8 } from 'node:buffer';
import { isXmlType, mediaTypeOf } from '../../http/media.ts';
import { unicodeEscape } from '../../text/printable.ts';
import { asUtf8, codecFor, isGuessed, labelledUtf8, lacks } from './charset.ts';
import { type Escaper, escapeContext, escaperFor } from './escape.ts';
import { tableOf } from './legacy.ts';
import { CERTAIN_SCAN, LONGEST_SCAN, sniffCharset } from './sniff.ts';
import { type PartCodec, withoutCutCharacter } from './unicode.ts';

const NOTHING: Buffer = Buffer.alloc(0);
/** First bytes that name a charset by themselves. */
const SIGNATURES = ['\xef\xbb\xbf', '\xff\xfe', '\xfe\xff', '<\0?\0', '\0<\0?'];
const BEYOND_ASCII = /[\x80-\uffff]/;

function mayBecomeSignature(bytes: Buffer): boolean {
  const start = bytes.toString('latin1', 0, 4);
  return SIGNATURES.some((signature) => signature.length > start.length && signature.startsWith(start));
}

/** Such bytes read the same in every charset but UTF-16. ISO-2022-JP shifts with ESC, and has no SO or SI. */
function isPlainAscii(bytes: Buffer): boolean {
  return isAscii(bytes) && ![0x1b, 0x0e, 0x0f].some((byte) => bytes.includes(byte));
}

/** A page's title may stand before its charset. A browser waits for that too. */
function awaitsMetaCharset(start: Buffer): boolean {
  if (start.length >= CERTAIN_SCAN || isUtf8(withoutCutCharacter(start))) return false;
  const markup = start.toString('latin1');
  return /<(?:head|title)/i.test(markup) && !/<(?:\/head|body)/i.test(markup);
}

/** Reads a body's text as it comes, and writes the edited text back in the same charset. */
export class TextInParts {
  readonly #contentType: string;
  readonly #mediaType: string;
  readonly #adds: string | undefined;
  readonly #mayAddBeyondAscii: boolean;
  readonly #note: (text: string, level?: 'warning') => void;
  /** The body's beginning, for as long as the charset is open. That is until a character is more than ASCII. */
  #start: Buffer[] = [];
  #startSize = 0;
  /** Bytes that cannot be read until more have come. */
  #unread = NOTHING;
  #charset = '';
  #codec: PartCodec | undefined;
  #bom = NOTHING;
  #sendsUtf8 = false;
  #escapeContext = '';
  readonly #noted = new Set<string>();

  /** `adds` is the text that rules may add, or undefined where that could be anything. */
  constructor(
    contentType: string | undefined,
    adds: string | undefined,
    note: (text: string, level?: 'warning') => void,
  ) {
    this.#contentType = contentType ?? '';
    this.#mediaType = mediaTypeOf(contentType);
    this.#adds = adds;
    this.#mayAddBeyondAscii = adds === undefined || BEYOND_ASCII.test(adds);
    this.#note = note;
  }

  /**
   * Call it once, before the head is sent, with the bytes that have come so far. Where their charset may not do for what
   * is added, the body is written as UTF-8, and the result is its new Content-Type.
   */
  relabel(start: Buffer): string | undefined {
    if (!this.#mayAddBeyondAscii) return undefined;
    const { charset } = sniffCharset(start, this.#contentType);
    if (charset === undefined) {
      // XML and CSS may yet name a charset of their own, when it is too late to change the label.
      const mayNameOne = start.length === 0 && (isXmlType(this.#mediaType) || this.#mediaType === 'text/css');
      if (!mayNameOne && !(isGuessed(this.#mediaType) && isAscii(start))) return undefined;
      this.#note('the body named no charset and may not stay ASCII, so it is labelled as UTF-8');
    } else {
      if (charset.startsWith('utf-') || this.#mediaType === 'text/html') return undefined;
      if (this.#adds !== undefined && tableOf(charset).spell(this.#adds) !== undefined) return undefined;
      this.#note(`${charset} cannot hold all that may be added, so the body is sent as UTF-8`);
    }
    this.#sendsUtf8 = true;
    return labelledUtf8(this.#contentType);
  }

  read(chunk: Buffer, last: boolean): string {
    const bytes = this.#unread.length > 0 ? Buffer.concat([this.#unread, chunk]) : chunk;
    this.#unread = NOTHING;
    if (this.#codec) return this.#codec.read(bytes, last);
    const first = this.#startSize === 0;
    if (first && !last && mayBecomeSignature(bytes)) return this.#wait(bytes);
    const plain = isPlainAscii(bytes) && this.#startSize < LONGEST_SCAN;
    if (first || !plain) {
      const start = Buffer.concat([...this.#start, bytes]);
      const { charset, bomLength } = sniffCharset(start, this.#contentType);
      if (!charset && !last && this.#mediaType === 'text/html' && awaitsMetaCharset(start)) return this.#wait(bytes);
      if (!plain || charset?.startsWith('utf-16')) {
        this.#bom = bytes.subarray(0, bomLength);
        return this.#decide(charset).read(bytes.subarray(bomLength), last);
      }
    }
    this.#start.push(bytes);
    this.#startSize += bytes.length;
    return bytes.toString('latin1');
  }

  /** `text` must not end between the halves of a surrogate pair. */
  write(text: string, last: boolean): Buffer {
    if (this.#sendsUtf8) return asUtf8(text);
    if (!this.#codec && BEYOND_ASCII.test(text)) {
      this.#decide(sniffCharset(Buffer.concat(this.#start), this.#contentType).charset);
    }
    const bytes = this.#codec?.write(text, this.#escaperFor(text), last) ?? Buffer.from(text, 'latin1');
    if (this.#mayAddBeyondAscii && this.#mediaType === 'text/html' && !this.#charset.startsWith('utf-')) {
      this.#escapeContext = escapeContext(this.#escapeContext + text);
    }
    const bom = this.#bom;
    this.#bom = NOTHING;
    return bom.length > 0 ? Buffer.concat([bom, bytes]) : bytes;
  }

  #wait(bytes: Buffer): string {
    this.#unread = bytes;
    return '';
  }

  #decide(charset = 'utf-8'): PartCodec {
    this.#start = [];
    this.#charset = charset;
    this.#codec = codecFor(charset);
    return this.#codec;
  }

  #escaperFor(text: string): (index: number) => string {
    const context = this.#escapeContext;
    let escaper: Escaper | undefined;
    return (index) => {
      escaper ??= escaperFor(context + text, this.#mediaType);
      const point = text.codePointAt(index) as number;
      const escaped = escaper(context.length + index);
      const consequence = escaped
        ? 'so such characters are written as escapes'
        : 'and the head has gone, so it is written as an escape in a place where that may not be understood';
      if (!this.#noted.has(consequence))
        this.#note(`${lacks(this.#charset, point)}, ${consequence}`, escaped ? undefined : 'warning');
      this.#noted.add(consequence);
      return escaped ?? (this.#mediaType === 'text/html' ? `&#${point};` : unicodeEscape(String.fromCodePoint(point)));
    };
  }
}
