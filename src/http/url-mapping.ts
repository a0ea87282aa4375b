// Keeps a client on the site that it asked for, while another origin answers for that site.
import { isIP } from 'node:net';
import type { HeaderMap } from './headers.ts';
import { defaultPort, isLoopback } from './hosts.ts';

/** One place under two names. Both paths end in a slash. */
export interface UrlMapping {
  /** As the client knows it, such as `https://www.example.com/api/`. */
  site: URL;
  /** Where its requests go, such as `http://localhost:3000/v2/`. */
  target: URL;
}

const ORIGIN = /^(?:https?:)?\/\/[^/?#\\]*/i;
/** Goes before the name of a cookie such as `__Host-id`, which clients take only with `Secure`. */
const RENAMED = 'mumpsimus';

function isLocal({ hostname }: URL): boolean {
  return isLoopback(hostname.replace(/^\[|\]$/g, ''));
}

/** `rest` with one folder in the place of another; undefined when it is not in that folder. */
function moved(rest: string, from: string, to: string): string | undefined {
  if (rest.startsWith(from)) return to + rest.slice(from.length);
  const folder = from.slice(0, -1);
  if (!rest.startsWith(folder) || !/^(?:$|[?#])/.test(rest.slice(folder.length))) return undefined;
  return (to.slice(0, -1) || '/') + rest.slice(folder.length);
}

/** An `Origin` or a `Referer` as the target would get it from its own pages. One of another site stays as it is. */
export function mapForward(value: string, { site, target }: UrlMapping): string {
  const origin = ORIGIN.exec(value)?.[0];
  if (origin?.toLowerCase() !== site.origin) return value;
  const rest = value.slice(origin.length);
  return target.origin + (rest && (moved(rest, site.pathname, target.pathname) ?? rest));
}

/** What mapping a response back has to know of its request. */
export interface Asked {
  /** The path and query that the client asked for. */
  url: string;
  /** As they were sent to the target. */
  headers: HeaderMap;
}

/**
 * A dev server may call itself by the Host that it was sent, or by any name of loopback. One behind a load balancer
 * often gets its own scheme wrong.
 */
function namesTarget(named: URL, target: URL, sentHost: string): boolean {
  if (named.host === target.host || named.host === sentHost) return true;
  if (named.port !== target.port && portOf(named) !== portOf(target)) return false;
  if (named.hostname === target.hostname) return true;
  return isLocal(target) && /^(?:localhost|[\d.]+|\[::1\])$/.test(named.hostname) && isLocal(named);
}

function portOf({ port, protocol }: URL): number {
  return Number(port) || defaultPort(protocol === 'https:');
}

function urlBack(value: string, { site, target }: UrlMapping, sentHost: string, asked: string): string {
  const origin = ORIGIN.exec(value)?.[0] ?? '';
  const named = origin && URL.parse(origin, target.href);
  if (origin ? !named || !namesTarget(named, target, sentHost) : !value.startsWith('/')) return value;
  const rest = moved(value.slice(origin.length), target.pathname, site.pathname);
  // A target that insists on the other scheme would send the client round for ever.
  if (rest === undefined || (named && named.protocol !== target.protocol && rest === asked)) return value;
  // A path that began with two slashes would be read as a host.
  return (origin || rest.startsWith('//') ? site.origin : '') + rest;
}

function covers(domain: string, host: string): boolean {
  return host === domain || host.endsWith(`.${domain}`);
}

function cookieBack(cookie: string, { site, target }: UrlMapping, sentHost: string): string {
  const targetNames = [target.hostname, sentHost.replace(/:\d*$/, '')];
  const [pair = '', ...attributes] = cookie.split(';');
  const mapped = attributes.flatMap((attribute) => {
    const [, name = '', value = ''] = /^\s*(domain|path)\s*=(.*)$/is.exec(attribute) ?? [];
    if (name.toLowerCase() === 'path') {
      // A `__Host-` cookie is refused with any other path.
      const path =
        /^\s*__host-/i.test(pair) || value.trim() === '/'
          ? undefined
          : moved(value.trim(), target.pathname, site.pathname);
      return path === undefined || path === value.trim() ? attribute : ` ${name}=${path}`;
    }
    const domain = value.trim().replace(/^\./, '').toLowerCase();
    // Browsers refuse a domain of one label, such as `localhost`, from its subdomains.
    const works = domain === site.hostname || (domain.includes('.') && covers(domain, site.hostname));
    if (!name || works || !targetNames.some((host) => covers(domain, host))) return attribute;
    return isIP(site.hostname) || !site.hostname.includes('.') ? [] : ` ${name}=${site.hostname}`;
  });
  return [pair, ...mapped].join(';');
}

/** A cookie that works over plain HTTP. Clients refuse some attributes and name prefixes without `Secure`. */
function withoutSecure(cookie: string): string {
  if (!/;\s*secure\s*(?:[;=]|$)/i.test(cookie)) return cookie;
  return cookie
    .replace(/;\s*(?:secure\s*(?:=[^;]*)?|partitioned|samesite\s*=\s*none)\s*(?=;|$)/gi, '')
    .replace(/^\s*(?=__(?:host|secure|http)-)/i, RENAMED);
}

/** A Cookie header with the names that the target gave its cookies. */
export function cookiesForward(header: string): string {
  return header.replace(new RegExp(`(?<=^|; ?)${RENAMED}(?=__)`, 'g'), '');
}

/** Changes the redirects and cookies in a response's headers that name the target, so that they name the site. */
export function mapBack(headers: HeaderMap, mapping: UrlMapping, asked: Asked): void {
  const sentHost = String(asked.headers.host ?? '').toLowerCase();
  const back = (url: string): string => urlBack(url, mapping, sentHost, asked.url);
  for (const name of ['location', 'content-location']) {
    const value = headers[name];
    if (typeof value === 'string') headers[name] = back(value);
  }
  if (typeof headers.refresh === 'string') headers.refresh = headers.refresh.replace(/(?<=url=['"]?)[^'"]+/i, back);
  const cookies = headers['set-cookie'];
  if (!Array.isArray(cookies)) return;
  // Chrome and Firefox take loopback for secure, and there a cookie keeps all its attributes.
  const isSecure =
    mapping.site.protocol === 'https:' ||
    (isLocal(mapping.site) && /Chrome\/|Firefox\//.test(String(asked.headers['user-agent'])));
  const mapped = cookies.map((cookie) => cookieBack(String(cookie), mapping, sentHost));
  headers['set-cookie'] = isSecure ? mapped : mapped.map(withoutSecure);
}
