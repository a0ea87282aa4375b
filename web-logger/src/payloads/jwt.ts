// Finds and decodes JSON Web Tokens (RFC 7519). No signature is checked: the page has no keys.
import { fromBase64, utf8 } from '../../../src/text/bytes.ts';
import { parseTree } from './json.ts';

export interface Jwt {
  text: string;
  header: Record<string, unknown>;
  /** Absent from an encrypted token. */
  claims?: Record<string, unknown>;
}

/** How `{"`, `{ "` and a laid-out object begin in base64. All after that is optional, so it never backtracks. */
const CANDIDATE = /(?:eyJ|eyAi|ewo[gJ]|ew0K)[\w-]*(?:\.[\w-]*){0,4}/g;
const LONGEST = 100_000;
const MOST_TRIED = 2000;
const ENCRYPTED_PARTS = 5;

function objectIn(part: string): Record<string, unknown> | undefined {
  if (part.length % 4 === 1) return undefined;
  const value = parseTree(utf8(fromBase64(part.replaceAll('-', '+').replaceAll('_', '/'))) ?? '');
  return Array.isArray(value) ? undefined : (value as Record<string, unknown> | undefined);
}

function decode(candidate: string): Jwt | undefined {
  const parts = candidate.split('.');
  if (parts.length < 3 || candidate.length > LONGEST) return undefined;
  const header = objectIn(parts[0] as string);
  if (typeof header?.alg !== 'string') return undefined;
  if (parts.length === ENCRYPTED_PARTS && 'enc' in header) return { text: candidate, header };
  const claims = objectIn(parts[1] as string);
  return claims && { text: parts.slice(0, 3).join('.'), header, claims };
}

/** The first `most` different tokens in a text. */
export function findJwts(text: string, most: number): Jwt[] {
  const found = new Map<string, Jwt>();
  let tried = 0;
  for (const [candidate] of text.matchAll(CANDIDATE)) {
    const jwt = decode(candidate);
    if (jwt) found.set(jwt.text, jwt);
    if (found.size === most || ++tried === MOST_TRIED) break;
  }
  return [...found.values()];
}

/** The moment that a claim such as `exp` names. */
export function dateOf(name: string, value: unknown): Date | undefined {
  if (typeof value !== 'number' || !['exp', 'iat', 'nbf', 'auth_time', 'updated_at'].includes(name)) return undefined;
  const date = new Date(value * 1000);
  return Number.isNaN(date.getTime()) ? undefined : date;
}
