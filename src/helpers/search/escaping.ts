// What a search needs to know of a body's format: which escapes hide text, and how new text is written at each place.
import { escapeContext } from '../../formats/charset/escape.ts';
import { tableOf } from '../../formats/charset/legacy.ts';
import { sniffCharset } from '../../formats/charset/sniff.ts';
import { BACKSLASHES, CODE, type EscapeKind, PERCENTS, REFERENCES } from '../../formats/escapes.ts';
import { isJavaScriptType, isJsonStreamType, isJsonType, isXmlType, mediaTypeOf } from '../../http/media.ts';
import { forInnerJson, isInInnerEscape, jsonEscaped, placeInJson } from './json-place.ts';

/** Where a replacement lands. */
export interface Landing {
  /** What `placeAfter` gave for all the text before the match. */
  place: string;
  /** The match, as the body has it and as the search saw it. */
  written: string;
  seen: string;
  /** The match is no plain value: it holds a piece of the format's syntax. */
  holdsSyntax: boolean;
  /** The characters of the match that were found behind escapes, each with its escape. */
  hidden: Map<string, string>;
}

export interface Escaping {
  kinds: EscapeKind[];
  /** What builds the document, where it is not escaped. */
  syntax: RegExp;
  /** Whether a search is meant for the text as it is written. Nothing is then unescaped or escaped for it. */
  staysRaw(search: string | RegExp): boolean;
  /** The characters that stay escaped for a RegExp that has the syntax in it, so that `[^"]*` runs to a value's end. */
  structural?: RegExp;
  /** Whether a replacement may need escaping somewhere. */
  needsCare(replacement: string): boolean;
  /** A short text that stands in for this one, and tells what the next character is part of. */
  placeAfter(text: string): string;
  /** Whether a backslash begins an escape at this place. Without it, it does everywhere. */
  hasEscapesAt?(place: string): boolean;
  /** Whether this place lies within an escape that the search does not see undone. No match begins or ends there. */
  isInEscape?(place: string): boolean;
  /** What one escape stands for. Default: `unescaped`. */
  read?(written: string): string;
  write(replacement: string, landing: Landing): string;
}

const TAG = /<[a-z/!?]/i;
const MARKUP_ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '"': '&quot;', "'": '&#39;' };

/** Spells each character as the match did, or else as `otherwise` does. */
function likeMatch(text: string, hidden: Landing['hidden'], otherwise: (char: string) => string): string {
  return Array.from(text, (char) => hidden.get(char) ?? otherwise(char)).join('');
}

const JSON_TEXT: Escaping = {
  kinds: [BACKSLASHES],
  syntax: /"/,
  staysRaw: (search) => search instanceof RegExp && search.source.includes('\\\\'),
  structural: /["\\\p{Cc}\u2028\u2029]/u,
  needsCare: (replacement) => jsonEscaped(replacement) !== replacement,
  placeAfter: placeInJson,
  isInEscape: isInInnerEscape,
  write(replacement, { place, written, seen, holdsSyntax, hidden }) {
    if (holdsSyntax) return replacement.replace(/[\\\p{Cc}]/gu, (char) => hidden.get(char) ?? char);
    return hidden.size > 0 || place.includes('"')
      ? jsonEscaped(forInnerJson(replacement, place, written, seen))
      : replacement;
  },
};

const PLAIN_DATA = 'data:x';

/** The data of an event may be JSON or plain text, and its first character tells which. */
const EVENT_STREAM: Escaping = {
  ...JSON_TEXT,
  placeAfter(text) {
    const line = text.slice(Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1);
    if (/^data:\s*[[{"]/.test(line)) return `data:[${placeInJson(line)}`;
    if (line.startsWith('data:')) return /^data:\s*$/.test(line) ? 'data:' : PLAIN_DATA;
    return 'data:'.startsWith(line) ? line : 'x';
  },
  hasEscapesAt: (place) => place.includes('"'),
  write(replacement, landing) {
    const isPlain = landing.place === PLAIN_DATA || landing.place === 'data:';
    const staysInLine = isPlain && !/[\r\n]/.test(landing.written) && !/\n(?:data|event|id):/.test(replacement);
    return staysInLine ? replacement.replace(/\r\n?|\n/g, '\ndata: ') : JSON_TEXT.write(replacement, landing);
  },
};

function formEscaped(text: string): string {
  return new URLSearchParams([['', text]]).toString().slice(1);
}

function writingForm(escaped: (text: string) => string): Escaping['write'] {
  return (replacement, { holdsSyntax, hidden }) => {
    if (!holdsSyntax) return escaped(replacement);
    // Whoever searched for `to=ann@example.com` writes the new values without escapes too.
    return replacement.replace(hidden.size > 0 ? /[^&=]+/g : /[^\0-\x7f]+/g, escaped);
  };
}

const FORM_TYPE = 'application/x-www-form-urlencoded';

const FORM: Escaping = {
  kinds: [
    {
      ...PERCENTS,
      whole: `${PERCENTS.whole}|\\+`,
      spellings: (char) => [...PERCENTS.spellings(char), ...(char === ' ' ? ['\\+'] : [])],
    },
  ],
  syntax: /[&=]/,
  staysRaw: (search) => search instanceof RegExp && /%[\da-f[(\\]/i.test(search.source),
  structural: /[&=%+\s\p{Cc}]/u,
  needsCare: (replacement) => formEscaped(replacement) !== replacement,
  placeAfter: () => '',
  write: writingForm(formEscaped),
};

/** A form whose escapes are bytes of another charset than UTF-8. */
function legacyForm(charset: string): Escaping {
  const { decode, spell } = tableOf(charset);
  const percents = (char: string): string => {
    const hex = Buffer.from(spell(char) ?? '', 'latin1').toString('hex');
    // A browser sends a character that the charset lacks as a reference.
    return hex.toUpperCase().replace(/../g, '%$&') || formEscaped(`&#${char.codePointAt(0)};`);
  };
  return {
    ...FORM,
    kinds: [{ ...PERCENTS, whole: String.raw`%[\da-fA-F]{2}|\+`, spellings: () => ['[%+]'] }],
    read: (written) => (written === '+' ? ' ' : decode(Buffer.from(written.slice(1), 'hex'))),
    write: writingForm((text) => text.replace(/./gsu, (char) => (char < '\x80' ? formEscaped(char) : percents(char)))),
  };
}

const legacyForms = new Map<string, Escaping>();
const UTF8_ESCAPE = /%(?:[cd].|e.%[89ab].|f[0-4](?:%[89ab].){2})%[89ab]/i;

/** Undefined for all but a form in a legacy charset. Browsers name none, so bytes that are not UTF-8 are Windows-1252. */
export function legacyFormOf(contentType: string, body: string): Escaping | undefined {
  if (escapingOf(mediaTypeOf(contentType), body) !== FORM) return undefined;
  const guess = /%[89a-f][\da-f]/i.test(body) && !UTF8_ESCAPE.test(body) ? 'windows-1252' : 'utf-8';
  const charset = sniffCharset(Buffer.alloc(0), contentType).charset ?? guess;
  if (charset.startsWith('utf-')) return undefined;
  if (!legacyForms.has(charset)) legacyForms.set(charset, legacyForm(charset));
  return legacyForms.get(charset);
}

/**
 * Code has no parser here, so a replacement is escaped only where the match was. A RegExp sees no escapes undone, since
 * one that looks for comments or quotes must not find them inside a string.
 */
const SCRIPT: Escaping = {
  kinds: [{ ...BACKSLASHES, whole: String.raw`\\(?:${CODE}|[\\/])` }],
  syntax: /["'`]/,
  staysRaw: (search) => search instanceof RegExp || TAG.test(search) || search.includes('\\'),
  needsCare: () => false,
  placeAfter: () => '',
  write: (replacement, { holdsSyntax, hidden }) =>
    hidden.size > 0 && !holdsSyntax ? likeMatch(replacement, hidden, jsonEscaped) : replacement,
};

/** Frameworks put a page's data in such an element. The place inside one of its strings has a quote after the tag. */
const JSON_SCRIPT = /^<script\b[^>]*\btype=["']?[\w/+]*json[^>]*>/i;

/** A replacement with a tag in it is markup. Any other is text, in which a character reference stays one. */
function markup(mediaType: string): Escaping {
  const needsCare = (replacement: string): boolean => /[&<"']/.test(replacement) && !TAG.test(replacement);
  return {
    // A page holds scripts and JSON too.
    kinds: [REFERENCES, ...(mediaType === 'text/html' ? SCRIPT.kinds : [])],
    syntax: /[<>"]/,
    staysRaw: SCRIPT.staysRaw,
    needsCare: (replacement) => needsCare(replacement) || JSON_TEXT.needsCare(replacement),
    placeAfter(text) {
      const place = escapeContext(text, mediaType !== 'text/html');
      const [tag] = JSON_SCRIPT.exec(place) ?? [];
      const inJson = tag && placeInJson(text.slice(text.lastIndexOf(tag) + tag.length));
      return inJson ? tag + inJson + place.slice(tag.length).replace(/\\$/, '') : place;
    },
    write(given, landing) {
      const { place, written, seen, holdsSyntax, hidden } = landing;
      const inJson = JSON_SCRIPT.test(place) ? place.replace(JSON_SCRIPT, '') : '';
      const replacement = holdsSyntax ? given : forInnerJson(given, inJson, written, seen);
      if ([...hidden.values()].some((written) => written[0] === '\\')) return SCRIPT.write(replacement, landing);
      if (!holdsSyntax && inJson[0] === '"') return jsonEscaped(replacement);
      const quote = /^<[^>"']*(?:(?:"[^"]*"|'[^']*')[^>"']*)*(?:(")[^"]*|(')[^']*)$/.exec(place)?.slice(1).join('');
      const isText =
        !holdsSyntax && needsCare(replacement) && (quote || /^(?:<(?:title|textarea)\b.*>)?\\?$/is.test(place));
      return replacement.replace(/&#?\w+;|./gsu, (char) => {
        const mustEscape = isText && (char === '&' || char === '<' || char === quote);
        const spelling = holdsSyntax && char !== '&' ? undefined : hidden.get(char);
        return spelling ?? (mustEscape ? (MARKUP_ESCAPES[char] as string) : char);
      });
    },
  };
}

const HTML = markup('text/html');
const XML = markup('application/xml');

/** Clients and servers often label JSON as a form, a page or plain text. */
const JSON_START = /^\s*(?:\{\s*"|\[\s*["{[])/;

/** Whether more text could show a body that begins so to be JSON, against its label. */
export function mayBecomeJson(mediaType: string, start: string): boolean {
  return escapingOf(mediaType, '') !== escapingOf(mediaType, '[[') && /^\s*(?:[[{]\s*)?$/.test(start);
}

/** `start` is the beginning of the body. Undefined for a format without escapes. */
export function escapingOf(mediaType: string, start: string): Escaping | undefined {
  if (isJsonType(mediaType) || isJsonStreamType(mediaType)) return JSON_TEXT;
  if (mediaType === 'text/event-stream') return EVENT_STREAM;
  if (isJavaScriptType(mediaType)) return SCRIPT;
  if (JSON_START.test(start)) return JSON_TEXT;
  if (isXmlType(mediaType)) return XML;
  if (mediaType === 'text/html') return HTML;
  return mediaType === FORM_TYPE && !/^\s*</.test(start) ? FORM : undefined;
}
