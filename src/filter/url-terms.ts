import { asError } from '../text/errors.ts';
import { percentDecoded } from '../text/percent.ts';
import { BadValue } from './error.ts';
import { filterOf } from './logic.ts';
import { hasParams, type PathParams, pathMatcher } from './path.ts';
import { fits, holds, holdsOrFits, holdsWithGaps, type TextTest } from './text.ts';
import type { Filter, Test, Value } from './types.ts';

const URL_PARTS = /^(?:([a-z]+):\/\/)?([^/?#]*)([^?#]*)/i;
const WHOLE_URL = /^(?:http|ws)s?:\/\/./i;

/** Splits `host`, `host:port`, `host@port` and the IPv6 forms. */
function splitPort(authority: string): { host: string; port?: number } {
  const bareIPv6 = !authority.includes(']') && authority.indexOf(':') !== authority.lastIndexOf(':');
  const found = (bareIPv6 ? /@(\d{1,5})$/ : /[:@](\d{1,5})$/).exec(authority);
  const host = authority.slice(0, found?.index).replace(/^\[|\]$|\.$/g, '');
  return { host: host.toLowerCase(), port: found ? Number(found[1]) : undefined };
}

function placeOf(url: string): { host: string; port: number } {
  const [, scheme = '', authority = ''] = URL_PARTS.exec(url) ?? [];
  const { host, port } = splitPort(authority.slice(authority.lastIndexOf('@') + 1));
  return { host, port: port ?? (/^(?:https|wss)$/i.test(scheme) ? 443 : 80) };
}

function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}

/** People type `/café`, and clients send `/caf%C3%A9`. */
function escapedOrNot(test: TextTest): TextTest {
  return (text) => test(text) || (text.includes('%') && test(percentDecoded(text)));
}

function hostNameTest(name: string, exact: boolean): TextTest {
  if (name.includes('*')) return fits(name);
  if (!exact && /^[\w-]*$/.test(name)) return (host) => host.includes(name);
  const canonical = parseUrl(`http://${name.includes(':') ? `[${name}]` : name}`)?.hostname;
  if (!canonical) throw new BadValue('This is no host. Write host:example.com, host:localhost:3000 or host:api.*');
  const wanted = canonical.replace(/^\[|\]$/g, '');
  if (exact) return (host) => host === wanted;
  if (!/[.:]/.test(wanted)) return (host) => host.includes(wanted);
  return (host) => host === wanted || host.endsWith(`.${wanted}`);
}

/** A name with a dot matches as a site file's name does. Without one it is only a part of a name. After `=`, it is the whole name. */
export function hostTerm(value: Value): Test {
  if (value.kind === 'regexp') {
    const test = holds(value);
    return ({ url }) => test(placeOf(url).host);
  }
  const exact = value.text.startsWith('=');
  const [, , authority = '', path = ''] = URL_PARTS.exec(value.text.slice(exact ? 1 : 0)) ?? [];
  if (path.length > 1 || !authority) throw new BadValue('A host has no path. Use url: or path: for that');
  const { host, port } = splitPort(authority);
  const test = hostNameTest(exact ? host : host.replace(/^\*?\.(?=[^*]*$)/, ''), exact);
  return ({ url }) => {
    const place = placeOf(url);
    return (port ?? place.port) === place.port && test(place.host);
  };
}

function pathOf(url: string): string {
  return URL_PARTS.exec(url)?.[3] ?? '';
}

function patternFilter(pattern: string): Filter {
  try {
    const match = pathMatcher(pattern);
    const paramsOf = (url: string): PathParams | undefined => match(pathOf(url) || '/');
    return { ...filterOf('request', ({ url }) => paramsOf(url) !== undefined), paramsOf };
  } catch (error) {
    throw new BadValue(asError(error).message);
  }
}

/** After `=`, or with a `:param`, the value describes the whole path. In quotes it is text and no pattern. */
export function pathFilter(value: Value): Filter {
  const { kind, text } = value;
  const isWhole = kind !== 'regexp' && text.startsWith('=');
  if (kind === 'word' && (isWhole || hasParams(text))) return patternFilter(isWhole ? text.slice(1) : text);
  if (kind !== 'regexp' && text.includes('?')) {
    throw new BadValue('A path ends before its "?". Use url: to search the query too');
  }
  const test = escapedOrNot(
    isWhole ? (path) => path.toLowerCase() === text.slice(1).toLowerCase() : holdsOrFits(value),
  );
  return filterOf('request', ({ url }) => test(pathOf(url)));
}

/** A URL from an address bar has a fragment, an international name or a ws scheme that its request may lack. */
function spellingsOf({ kind, text }: Value): string[] {
  const url = kind !== 'regexp' && WHOLE_URL.test(text) ? parseUrl(text) : undefined;
  if (!url) return [text];
  const sent = `${url.protocol}//${url.host}${url.pathname}${url.search}`;
  return [...new Set([text, sent, sent.replace(/^ws/, 'http')])];
}

export function urlTerm(value: Value): Test {
  const tests = spellingsOf(value).map((text) => holdsWithGaps({ ...value, text }));
  const test = escapedOrNot((url) => tests.some((each) => each(url)));
  return ({ url }) => test(url);
}
