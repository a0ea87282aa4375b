// The bytes of a body, from the many ways in which programs write one, and whether they are all there.
import { isUtf8 } from 'node:buffer';
import { decodeText } from '../../formats/charset/charset.ts';
import { boundaryOf, partsOf } from '../../formats/multipart.ts';
import { headerValue, type RawHeaders, withHeader } from '../../http/headers.ts';
import { isJsonType, isTextType, mediaTypeIn, mediaTypeOf } from '../../http/media.ts';
import { decompressedBody, type RecordedPart } from '../../traffic/body.ts';
import type { RecordedBody } from '../../traffic/record.ts';
import type { Attachments } from './attachments.ts';
import type { Findings, HarContent } from './schema.ts';

/** What is known of the entry that a part belongs to. */
export interface EntryContext extends Findings {
  /** The part's place in the entry, such as `response`. */
  place: string;
  /** Mumpsimus wrote the entry. */
  ours: boolean;
  attachments: Attachments;
}

/** A request or a response, as the file has it. */
export interface SavedPart {
  isRequest: boolean;
  headers: RawHeaders;
  content: HarContent;
  bodySize: number;
}

/** Firefox keeps this much of a large body. */
const FIREFOX_LIMIT = 2 ** 20;
/** The length of an empty body in gzip. */
const EMPTY_GZIP = 20;

function declaredLength(headers: RawHeaders): number | undefined {
  const digits = /^\s*(\d{1,15})\b/.exec(headerValue(headers, 'content-length') ?? '')?.[1];
  return digits === undefined ? undefined : Number(digits);
}

function isBase64({ _encoding, encoding }: HarContent): boolean {
  return (_encoding ?? encoding)?.toLowerCase() === 'base64';
}

/** Browsers write the text that they decoded, so it goes back into the charset that its headers or markup name. */
function encodeText(text: string, headers: RawHeaders): { bytes: Buffer; headers: RawHeaders } {
  const contentType = headerValue(headers, 'content-type');
  const markup = Buffer.from(text.slice(0, 1024).replace(/[^ -~]/g, ' '));
  const declared = isTextType(mediaTypeOf(contentType)) ? decodeText(markup, contentType) : undefined;
  if (!declared || /^utf-?8$/i.test(declared.charset)) return { bytes: Buffer.from(text), headers };
  const { bytes, contentType: changed } = declared.encode(text);
  return { bytes, headers: changed ? withHeader(headers, 'Content-Type', changed) : headers };
}

/** Firefox writes an upload that is not text with one character for each byte. */
function isOneCharacterPerByte(text: string, { headers, bodySize }: SavedPart): boolean {
  if (/[\u0100-\uffff]/.test(text)) return false;
  const length = declaredLength(headers) ?? bodySize;
  if (length === text.length) return true;
  if (length === Buffer.byteLength(text)) return false;
  const mediaType = mediaTypeIn(headers);
  return mediaType !== '' && !isTextType(mediaType) && !isUtf8(Buffer.from(text, 'latin1'));
}

function formOf(params: NonNullable<HarContent['params']>, contentType: string | undefined): string {
  const boundary = boundaryOf(contentType);
  if (!boundary) {
    return new URLSearchParams(params.map(({ name, value }): [string, string] => [name ?? '', value ?? ''])).toString();
  }
  const parts = params.map(({ name, value, fileName, contentType: type }) => {
    // Chrome writes this word in place of a file, whose name it leaves out.
    const isFile = value === '(binary)';
    const file = fileName || isFile ? `; filename="${fileName ?? ''}"` : '';
    const head = `Content-Disposition: form-data; name="${name}"${file}${type ? `\r\nContent-Type: ${type}` : ''}`;
    return `--${boundary}\r\n${head}\r\n\r\n${isFile ? '' : (value ?? '')}\r\n`;
  });
  return `${parts.join('')}--${boundary}--\r\n`;
}

/** Polly keeps a compressed body as a JSON list of its chunks, in base64 or in hex, and may write other bytes in hex. */
function pollyBytes({ content, headers }: SavedPart): { bytes: Buffer; isCompressed: boolean } | undefined {
  const text = content.text ?? '';
  const isList = headerValue(headers, 'content-encoding') !== undefined && /^\["[\w+/=",]*"\]$/.test(text);
  const chunks = isList ? text.slice(2, -2).split('","') : [text];
  const isHex = !isBase64(content) && chunks.every((chunk) => chunk.length % 2 === 0 && !/[^\da-f]/.test(chunk));
  if (isList ? !isHex && !isBase64(content) : !(isHex && content._isBinary)) return undefined;
  const bytes = Buffer.concat(chunks.map((chunk) => Buffer.from(chunk, isHex ? 'hex' : 'base64')));
  // A browser's file may hold a decoded answer that is itself such a list, as one of hashes is.
  const body = { chunks: [bytes], size: bytes.length, truncated: false };
  const decoded = isList ? decompressedBody({ headers, body }) : undefined;
  return decoded && (decoded.problem || decoded.bytes.length === 0) ? undefined : { bytes, isCompressed: isList };
}

/** Without `bytes`, the file names a body that cannot be read. */
function savedBytes(part: SavedPart, context: EntryContext): { bytes?: Buffer; headers: RawHeaders } {
  const { content, headers } = part;
  if (content._file && !context.ours) {
    const found = context.attachments(content._file);
    if (typeof found !== 'string') {
      const wasDecoded = !part.isRequest && declaredLength(headers) !== found.length && isUtf8(found);
      return wasDecoded ? encodeText(found.toString(), headers) : { bytes: found, headers };
    }
    context.notes.push(`The body in ${content._file} cannot be read: ${found}`);
    return { headers };
  }
  const place = `${context.place}.${part.isRequest ? 'postData' : 'content'}`;
  if (context.odd.includes(place) || context.odd.includes(`${place}.text`)) return { headers };
  const params = content.params ?? [];
  const text = content.text || (params.length > 0 ? formOf(params, headerValue(headers, 'content-type')) : '');
  if (isBase64(content)) {
    if (!/[^\w+/=\s-]/.test(text)) return { bytes: Buffer.from(text, 'base64'), headers };
    context.notes.push(`${place}.text is not the base64 that its encoding says, and was left out`);
    return { headers };
  }
  if (context.ours || text === '') return { bytes: Buffer.from(text), headers };
  if (part.isRequest && isOneCharacterPerByte(text, part)) return { bytes: Buffer.from(text, 'latin1'), headers };
  return encodeText(text, headers);
}

/** Whether there was a body, where the file has no byte of it. */
function hadBody({ isRequest, headers, content, bodySize }: SavedPart): boolean {
  const length = declaredLength(headers);
  if ((content.size ?? 0) > 0) return true;
  const isEmptyGzip = length === EMPTY_GZIP && headerValue(headers, 'content-encoding') === 'gzip';
  if (length !== undefined) return length > 0 && !(isEmptyGzip && content.text === '');
  // No JSON and no picture is empty, whatever size a browser gives to a body that it has let go of.
  const type = mediaTypeIn(headers);
  const isUnsaved = !isRequest && !content._file && typeof content.text !== 'string';
  if (isUnsaved && (isJsonType(type) || type.startsWith('image/') || (type !== '' && content.size == null)))
    return true;
  if (content._file || content.size === 0) return false;
  // Playwright writes a size of -1, and no text, for a response whose body it did not save.
  return bodySize > 0 || (isUnsaved && content.size === -1);
}

/** Chrome leaves the content of a file out of a form, and some programs decode bytes that are not text. */
function isPartialUpload({ headers, content }: SavedPart, bytes: Buffer): boolean {
  const length = headerValue(headers, 'content-encoding') ? undefined : declaredLength(headers);
  if (length === bytes.length) return false;
  if (content.text?.includes('\ufffd')) return true;
  const boundary = boundaryOf(headerValue(headers, 'content-type'));
  // A form that was made from its `params` is whole, whatever its length.
  const isRebuilt = !content.text && !content._file;
  if (length !== undefined && length > bytes.length && !isRebuilt) return true;
  if (!boundary) return false;
  const parts = [...partsOf(bytes.toString('latin1'), boundary)];
  return parts.some(({ fileName, start, end }) => start === end && (isRebuilt ? fileName !== undefined : fileName));
}

/** Text may be shorter than its Content-Length says, because its charset has changed or someone has edited it. */
function isPartialResponse({ headers, content }: SavedPart, bytes: Buffer): boolean {
  const text = content.text ?? '';
  if (text.length >= FIREFOX_LIMIT && (content.size ?? 0) > Math.max(bytes.length, Buffer.byteLength(text)))
    return true;
  const isExact = isBase64(content) && headerValue(headers, 'content-encoding') === undefined;
  const isText = isTextType(mediaTypeIn(headers));
  return isExact && !isText && bytes.length < (declaredLength(headers) ?? 0);
}

function foreignBody(part: SavedPart, bytes: Buffer | undefined): Pick<RecordedBody, 'size' | 'truncated'> {
  const isPartial = part.isRequest ? isPartialUpload : isPartialResponse;
  const truncated = !bytes || (bytes.length === 0 ? hadBody(part) : isPartial(part, bytes));
  const declared = truncated ? declaredLength(part.headers) : undefined;
  return { size: declared || part.bodySize || bytes?.length || Math.max(0, part.content.size ?? 0), truncated };
}

export function payloadOf(part: SavedPart, context: EntryContext): RecordedPart {
  const { content } = part;
  const polly = context.ours ? undefined : pollyBytes(part);
  const { bytes: saved, headers } = polly ? { ...part, ...polly } : savedBytes(part, context);
  const bytes = saved ?? Buffer.alloc(0);
  // A tool that cleans HAR files may have taken the text out of one of ours.
  const isLost = !saved || (bytes.length === 0 && (content.size ?? 0) > 0);
  const extent = context.ours
    ? { size: part.bodySize, truncated: content._truncated === true || isLost }
    : foreignBody(part, saved);
  const body: RecordedBody = { chunks: bytes.length > 0 ? [bytes] : [], ...extent };
  const coding = headerValue(headers, 'content-encoding');
  // The format asks for decoded bodies, and not every writer obeys.
  const isGzip = /gzip/i.test(coding ?? '') && bytes[0] === 0x1f && bytes[1] === 0x8b;
  const isCompressed = context.ours ? content._compressed : isGzip || polly?.isCompressed;
  if (coding !== undefined && !isCompressed) body.decoded = true;
  return { headers, body };
}
