// How JSON, forms and markup spell a character other than as itself. The page bundles this file, so it may not need Node.
import { percentDecoded } from '../text/percent.ts';

/** One way of escaping, as sources of regular expressions. */
export interface EscapeKind {
  /** Matches one escape. */
  whole: string;
  /** Matches the beginning of one. */
  begun: string;
  /** Each matches a way to spell this character. */
  spellings(char: string): string[];
}

const HEX = '[\\da-fA-F]';
export const CODE = String.raw`(?:u${HEX}{4}|x${HEX}{2}|u\{${HEX}{1,5}\})`;
/** What a backslash makes of each of these letters. */
const ESCAPE_LETTERS = '"\\/bfnrt';
const ESCAPED = '"\\/\b\f\n\r\t';

/** HTML's names for U+00A0 to U+00FF, in that order. */
const LATIN_NAMES = `nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg plusmn sup2 sup3
  acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest Agrave Aacute Acirc Atilde Auml Aring AElig
  Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave
  Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave
  iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave uacute ucirc uuml yacute thorn yuml`;
const OTHER_NAMES = `amp& lt< gt> quot" apos' ndash– mdash— lsquo‘ rsquo’ ldquo“ rdquo” bdquo„ bull• hellip… euro€ trade™`;
/** The names that templates write. HTML has two thousand more, which stay as they are. */
const NAMED = new Map([
  ...LATIN_NAMES.split(/\s+/).map((name, index) => [name, String.fromCharCode(0xa0 + index)] as const),
  ...OTHER_NAMES.split(' ').map((entry) => [entry.slice(0, -1), entry.slice(-1)] as const),
]);

function hexSource(value: number, width: number): string {
  const digits = value.toString(16).padStart(width, '0');
  return digits.replace(/[a-f]/g, (letter) => `[${letter}${letter.toUpperCase()}]`);
}

/** RFC 8259, section 7, and the `\xFC` and `\u{1F600}` that bundlers write in JavaScript. */
export const BACKSLASHES: EscapeKind = {
  whole: String.raw`\\(?:${CODE}|["\\/bfnrt])`,
  begun: String.raw`\\(?:u[dD][89abAB]${HEX}{2}\\?)?(?:u${HEX}{0,3}|x${HEX}?|u\{${HEX}{0,5})?`,
  spellings: (char) => [
    char.replace(/./gs, (unit) => String.raw`\\u${hexSource(unit.charCodeAt(0), 4)}`),
    ...(char < '\u0100' ? [String.raw`\\x${hexSource(char.charCodeAt(0), 2)}`] : []),
    String.raw`\\u\{0*${hexSource(char.codePointAt(0) as number, 1)}\}`,
    ...(ESCAPED.includes(char) ? [`\\${ESCAPE_LETTERS[ESCAPED.indexOf(char)]}`.replaceAll('\\', '\\\\')] : []),
  ],
};

/** The bytes of one character in UTF-8 (RFC 3986, section 2.1). */
export const PERCENTS: EscapeKind = {
  whole: `%[c-fC-F]${HEX}(?:%[89abAB]${HEX}){1,3}|%${HEX}{2}`,
  begun: `%(?:[c-fC-F]${HEX}(?:%[89abAB]${HEX}){0,2}%?)?${HEX}?`,
  spellings: (char) => [Array.from(new TextEncoder().encode(char), (byte) => `%${hexSource(byte, 2)}`).join('')],
};

export const REFERENCES: EscapeKind = {
  whole: String.raw`&(?:#\d{1,7}|#[xX]${HEX}{1,6}|\w{2,6});`,
  begun: String.raw`&[#\w]{0,8}`,
  spellings(char) {
    const point = char.codePointAt(0) as number;
    const names = [...NAMED].flatMap(([name, named]) => (named === char ? `|${name}` : []));
    return [`&(?:#0*${point}|#[xX]0*${hexSource(point, 1)}${names.join('')});`];
  },
};

/** What one escape of any kind stands for. A name that is not known stands for itself. */
export function unescaped(written: string): string {
  if (written === '+') return ' ';
  // Nearly all escapes are of ASCII, which needs no decoder.
  if (/^%[0-7].$/.test(written)) return String.fromCharCode(Number.parseInt(written.slice(1), 16));
  if (written[0] === '%') return percentDecoded(written);
  if (written.length === 2) return ESCAPED[ESCAPE_LETTERS.indexOf(written.charAt(1))] ?? written.charAt(1);
  if (written[0] === '\\') return String.fromCodePoint(Number.parseInt(written.slice(written[2] === '{' ? 3 : 2), 16));
  const point = written[1] === '#' ? Number(`0${written.slice(2, -1)}`) : undefined;
  if (point === undefined) return NAMED.get(written.slice(1, -1)) ?? written;
  return point <= 0x10ffff ? String.fromCodePoint(point) : written;
}

const ANY_ESCAPE = new RegExp([BACKSLASHES, PERCENTS, REFERENCES].map(({ whole }) => whole).join('|'), 'g');

/** For a search in a text of any format. */
export function withoutEscapes(text: string): string {
  return text.replace(ANY_ESCAPE, unescaped);
}
