import { createRequire } from 'node:module';
import { isJsonStreamType, isJsonType, isXmlType, mediaTypeOf } from '../../http/media.ts';
import { attributeOf, keywordOf, tagsOf } from '../html.ts';

export interface Sniffed {
  /** The Encoding standard's name for it, in lower case; undefined when nothing names one. */
  charset: string | undefined;
  bomLength: number;
}

/** The standard looks at 1,024 bytes. Browsers read on through the head, and so pages rely on that. */
export const CERTAIN_SCAN = 1024;
export const LONGEST_SCAN = 64 * 1024;
const HEAD_TAG = /^\/?(html|head|meta|link|title|base|script|noscript|style|object|template)$/;
const CHARSET_PARAMETER = /charset\s*=[\s"']*([^\s"';,]+)/gi;
export const XML_DECLARATION = /^(\s*<\?xml\s[^>]{0,200}?encoding\s*=\s*["'])([^"'>]+)/;

let labels: typeof import('@exodus/bytes/encoding-lite.js') | undefined;

function charsetNamed(label: string | undefined): string | undefined {
  if (!label) return undefined;
  if (/^utf-?8$/i.test(label)) return 'utf-8';
  labels ??= createRequire(import.meta.url)('@exodus/bytes/encoding-lite.js');
  const name = labels?.normalizeEncoding(label);
  // The standard's `replacement` stands for charsets that browsers refuse to read.
  return name && name !== 'replacement' ? name : undefined;
}

/** Of repeated Content-Type headers the last counts, and of repeated parameters the first. */
function parameterCharset(contentType: string): string | undefined {
  if (!contentType.includes('=')) return undefined;
  for (const type of contentType.split(',').reverse()) {
    for (const [, label] of type.matchAll(CHARSET_PARAMETER)) return charsetNamed(label);
  }
  return undefined;
}

function metaCharset(start: string): string | undefined {
  let inHead = true;
  for (const tag of tagsOf(start)) {
    inHead &&= HEAD_TAG.test(tag.name);
    if (!inHead && tag.start >= CERTAIN_SCAN) break;
    if (tag.name !== 'meta') continue;
    const pragma = keywordOf(tag, 'http-equiv') === 'content-type' ? attributeOf(tag, 'content')?.value : undefined;
    const charset = charsetNamed(keywordOf(tag, 'charset')) ?? parameterCharset(pragma ?? '');
    if (charset) return charset === 'x-user-defined' ? 'windows-1252' : charset;
  }
  return undefined;
}

function documentCharset(bytes: Buffer, mediaType: string): string | undefined {
  const html = mediaType === 'text/html' || mediaType === '';
  if (!html && mediaType !== 'text/css' && !isXmlType(mediaType)) return undefined;
  const start = bytes.toString('latin1', 0, CERTAIN_SCAN);
  if (start.startsWith('<\0?\0')) return 'utf-16le';
  if (start.startsWith('\0<\0?')) return 'utf-16be';
  const charset =
    (html ? (metaCharset(start) ?? metaCharset(bytes.toString('latin1', 0, LONGEST_SCAN))) : undefined) ??
    charsetNamed((mediaType === 'text/css' ? /^(@charset ")([^"]+)";/ : XML_DECLARATION).exec(start)?.[2]);
  // A declaration that could be read as ASCII is not in UTF-16, whatever it says.
  return charset?.startsWith('utf-16') ? 'utf-8' : charset;
}

/** `fetch` and `EventSource` read these so, whatever their label says (RFC 8259, section 11). */
function isAlwaysUtf8(mediaType: string): boolean {
  return (
    isJsonType(mediaType) || isJsonStreamType(mediaType) || /^(?:text\/event-stream|multipart\/mixed)$/.test(mediaType)
  );
}

/** From the BOM, then the header, then the document. A label that browsers do not know counts as none. */
export function sniffCharset(bytes: Buffer, contentType = ''): Sniffed {
  const mediaType = mediaTypeOf(contentType);
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return { charset: 'utf-8', bomLength: 3 };
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return { charset: 'utf-16le', bomLength: 2 };
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return { charset: 'utf-16be', bomLength: 2 };
  if (isAlwaysUtf8(mediaType)) return { charset: 'utf-8', bomLength: 0 };
  return { charset: parameterCharset(contentType) ?? documentCharset(bytes, mediaType), bomLength: 0 };
}
