// Finds secrets by the name of the header, parameter or field that holds them.
import { mediaTypeOf, type RawHeaders } from '../http/headers.ts';
import { splitCookie } from './cookies.ts';
import { MASK } from './format.ts';

/** Is told of each value that was masked. One that is `certain` is a secret however plain it looks. */
export type Found = (secret: string, certain?: boolean) => void;

const SECRET_HEADER =
  /(?:^|[-_])(?:auth(?:orization|entication)?|(?:api|access|subscription|functions)[-_]?key|[a-z]{0,16}token|secret|password|signature|jwt|session(?:[-_]?id)?|[cx]srf)(?:$|[-_])/;
const SECRET_FIELD =
  /(?:passw(?:or)?d(?:confirmation)?|passphrase|secret|sess(?:ion)?id|(?:api|access|private|secret)key|(?:access|refresh|id|auth|authenticity|session|[cx]srf|csrfmiddleware|api|security|private|bearer)token)$|^(?:token|pwd|pass|auth|authorization|cookie|jwt|sig|signature|xamz(?:signature|credential))$/;
/** These name much else too, so they count only with a long value. */
const SOMETIMES_SECRET = /^(?:key|code|sid|session|ticket)$/;
const URL_HEADER = /^(?:referer|location|content-location|refresh|link|x-original-url)$/;

const ignore: Found = () => {};

function isSecretField(name: string): boolean {
  return SECRET_FIELD.test(name.toLowerCase().replace(/%[0-9a-f]{2}|[^a-z]/g, ''));
}

function maskParameters(text: string, found: Found): string {
  return text.replace(/(^|[?&#;])([\w.%[\]-]{1,64})=([^&#\s>]+)/g, (whole, lead, name: string, value: string) => {
    const isSecret = isSecretField(name) || (value.length >= 20 && SOMETIMES_SECRET.test(name));
    if (isSecret) found(value);
    // What is no secret may be a URL that holds one.
    return `${lead}${name}=${isSecret ? MASK : whole.includes('?', 1) ? maskLastQuery(value, found) : value}`;
  });
}

function maskLastQuery(value: string, found: Found): string {
  const start = value.lastIndexOf('?') + 1;
  return value.slice(0, start) + maskParameters(value.slice(start), found);
}

export function maskUrl(url: string, found = ignore): string {
  const withoutLogin = url.replace(/^(\w+:\/\/)([^/?#]*)@/, (_, scheme, login) => {
    found(login);
    return `${scheme}${MASK}@`;
  });
  return maskParameters(withoutLogin, found);
}

function maskCookie(pair: string, found: Found): string {
  const { name, value } = splitCookie(pair);
  if (value === '') return pair;
  found(value.replace(/^"|"$/g, ''));
  if (value.length >= 6) found(`${name}=${value}`, true);
  return pair.slice(0, pair.lastIndexOf(value)) + MASK;
}

/** The scheme stays, since it is what someone who debugs a login wants to see. */
function maskCredentials(value: string, found: Found): string {
  const scheme = /^(?:basic|bearer|digest|negotiate|ntlm|token|oauth|dpop|aws4-hmac-sha256) +/i.exec(value)?.[0] ?? '';
  const secret = value.slice(scheme.length);
  found(secret, true);
  if (/^basic/i.test(scheme)) {
    const login = Buffer.from(secret, 'base64').toString('latin1');
    found(login, true);
    found(login.slice(login.indexOf(':') + 1));
  }
  return scheme + MASK;
}

function maskHeader(name: string, value: string, found: Found): string {
  if (name === 'cookie') return value.replace(/[^;]+/g, (pair) => maskCookie(pair, found));
  if (name === 'set-cookie') return value.replace(/^[^;]+/, (pair) => maskCookie(pair, found));
  if (URL_HEADER.test(name)) return maskUrl(value, found);
  return value !== '' && SECRET_HEADER.test(name) ? maskCredentials(value, found) : value;
}

/** Masks cookies, credentials, and the secrets in headers that hold a URL. */
export function maskHeaders(headers: RawHeaders, found = ignore): RawHeaders {
  return headers.map((text, i) => (i % 2 ? maskHeader((headers[i - 1] as string).toLowerCase(), text, found) : text));
}

/** Masks from the end of each match that names a secret, up to where `endOf` says that its value ends. */
function maskAfter(text: string, lead: RegExp, endOf: (start: number) => number, found: Found): string {
  let [result, copied] = ['', 0];
  for (const match of text.matchAll(lead)) {
    const start = match.index + match[0].length;
    if (match.index < copied || !isSecretField(match[1] as string)) continue;
    const end = endOf(start);
    if (end === start) continue;
    found(text.slice(start, end));
    result += text.slice(copied, start) + MASK;
    copied = end;
  }
  return result + text.slice(copied);
}

/** Works on the text and not on a parsed value, so the rest keeps its spelling, and a body that was cut works too. */
export function maskJsonFields(text: string, found = ignore): string {
  const endOf = (start: number): number => {
    let at = start;
    while (at < text.length && text[at] !== '"') at += text[at] === '\\' ? 2 : 1;
    return at;
  };
  return maskAfter(text, /"([\w.-]{1,64})"\s{0,16}:\s{0,16}"/g, endOf, found);
}

function maskMultipartFields(text: string, found: Found): string {
  const endOf = (start: number): number => {
    const end = text.indexOf('\r\n--', start);
    return end < 0 ? text.length : end;
  };
  return maskAfter(text, /; ?name="([^"\r\n]{1,64})"\r\n(?:[^\r\n]{1,200}\r\n){0,3}\r\n/g, endOf, found);
}

/** Masks the passwords and tokens of a form or of JSON. `text` has one character for each byte. */
export function maskFields(text: string, contentType: string | undefined, found = ignore): string {
  const mediaType = mediaTypeOf(contentType);
  // curl labels JSON as a form unless it is told otherwise, and fetch labels it as plain text.
  if (/json|event-stream/.test(mediaType) || /^\s{0,16}[{[]/.test(text)) return maskJsonFields(text, found);
  if (mediaType === 'application/x-www-form-urlencoded') return maskParameters(text, found);
  return mediaType === 'multipart/form-data' ? maskMultipartFields(text, found) : text;
}
