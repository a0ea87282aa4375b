import { isNamed, pairsOf, type RawHeaders } from '../http/headers.ts';

interface HarCookie {
  name: string;
  value: string;
  path?: string;
  domain?: string;
  expires?: string;
  httpOnly?: boolean;
  secure?: boolean;
}

/** A cookie without `=` is all value, as browsers read it. */
export function splitCookie(pair: string): { name: string; value: string } {
  const equals = pair.indexOf('=');
  return { name: pair.slice(0, Math.max(0, equals)).trim(), value: pair.slice(equals + 1).trim() };
}

function valuesOf(headers: RawHeaders, lowerName: string): string[] {
  return pairsOf(headers).flatMap(([name, value]) => (isNamed(name, lowerName) ? [value] : []));
}

export function requestCookies(headers: RawHeaders): HarCookie[] {
  const pairs = valuesOf(headers, 'cookie').flatMap((value) => value.split(';'));
  return pairs.filter((pair) => pair.trim() !== '').map(splitCookie);
}

function setCookie(line: string): HarCookie {
  const [pair = '', ...attributes] = line.split(';');
  const cookie: HarCookie = splitCookie(pair);
  for (const attribute of attributes) {
    const { name, value } = splitCookie(attribute);
    const key = (name || value).toLowerCase();
    if (name && (key === 'path' || key === 'domain')) cookie[key] = value;
    else if (key === 'httponly') cookie.httpOnly = true;
    else if (key === 'secure') cookie.secure = true;
    else if (key === 'expires') cookie.expires = /^\d{4}-.*/.exec(new Date(value).toJSON() ?? '')?.[0];
  }
  return cookie;
}

export function responseCookies(headers: RawHeaders): HarCookie[] {
  return valuesOf(headers, 'set-cookie').map(setCookie);
}
