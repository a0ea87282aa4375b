// Keeps a client on the site that it asked for, while another origin answers for that site.
import { isIP } from 'node:net';
import type { HeaderMap } from './headers.ts';
import { isLoopback } from './hosts.ts';

/** One place under two names. Both paths end in a slash. */
export interface UrlMapping {
  /** As the client knows it, such as `https://www.example.com/api/`. */
  site: URL;
  /** Where its requests go, such as `http://localhost:3000/v2/`. */
  target: URL;
}

const ORIGIN = /^(?:https?:)?\/\/[^/?#\\]*/i;

function isLocal({ hostname }: URL): boolean {
  return hostname === '0.0.0.0' || isLoopback(hostname.replace(/^\[|\]$/g, ''));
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

/** A dev server may call itself by the Host that it was sent, or by any name of loopback. */
function namesTarget(origin: string, target: URL, sentHost: string): boolean {
  if (!URL.canParse(origin, target.href)) return false;
  const named = new URL(origin, target);
  if (named.protocol !== target.protocol) return false;
  if (named.host === target.host || named.host === sentHost.toLowerCase()) return true;
  return (
    named.port === target.port &&
    isLocal(target) &&
    /^(?:localhost|[\d.]+|\[::1\])$/.test(named.hostname) &&
    isLocal(named)
  );
}

function urlBack(value: string, { site, target }: UrlMapping, sentHost: string): string {
  const origin = ORIGIN.exec(value)?.[0] ?? '';
  if (origin ? !namesTarget(origin, target, sentHost) : !value.startsWith('/')) return value;
  const rest = moved(value.slice(origin.length), target.pathname, site.pathname);
  // A path that began with two slashes would be read as a host.
  return rest === undefined ? value : (origin || rest.startsWith('//') ? site.origin : '') + rest;
}

function covers(domain: string, host: string): boolean {
  return host === domain || host.endsWith(`.${domain}`);
}

function cookieBack(cookie: string, { site, target }: UrlMapping, sentHost: string): string {
  const targetNames = [target.hostname, sentHost.replace(/:\d*$/, '').toLowerCase()];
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

/** Changes the redirects and cookies in a response's headers that name the target, so that they name the site. */
export function mapBack(headers: HeaderMap, mapping: UrlMapping, sentHost: string): void {
  for (const name of ['location', 'content-location']) {
    const value = headers[name];
    if (typeof value === 'string') headers[name] = urlBack(value, mapping, sentHost);
  }
  if (typeof headers.refresh === 'string') {
    headers.refresh = headers.refresh.replace(/(?<=url=['"]?)[^'"]+/i, (url) => urlBack(url, mapping, sentHost));
  }
  const cookies = headers['set-cookie'];
  if (Array.isArray(cookies))
    headers['set-cookie'] = cookies.map((cookie) => cookieBack(String(cookie), mapping, sentHost));
}
