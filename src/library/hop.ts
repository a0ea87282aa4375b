// One request of `request`, `forward` or `fetch`, and the one that a redirect leads to.
import { ExplainedError } from '../http/explained-error.ts';
import { type RawHeaders, withHeader, withoutHeaders } from '../http/headers.ts';
import { authorityOf, type Destination, destinationOf, originOf } from '../http/hosts.ts';
import { percentDecoded } from '../text/percent.ts';

const CREDENTIALS = ['authorization', 'proxy-authorization', 'cookie'];
const ABOUT_BODY = [
  'content-length',
  'transfer-encoding',
  'content-type',
  'content-encoding',
  'content-language',
  'expect',
];

export interface Hop {
  to: Destination;
  method: string;
  target: string;
  headers: RawHeaders;
}

/** The request for a URL, with Host to fit it, and Authorization for credentials that it holds. */
export function hopTo(url: string | URL, method: string, given: RawHeaders): Hop {
  const parsed = URL.parse(String(url));
  const to = parsed && destinationOf(parsed);
  if (!to) throw new TypeError(`"${url}" is not an http or https URL.`);
  let headers = withHeader(given, 'Host', authorityOf(to));
  if (parsed.username || parsed.password) {
    const login = Buffer.from(percentDecoded(`${parsed.username}:${parsed.password}`)).toString('base64');
    headers = withHeader(headers, 'Authorization', `Basic ${login}`);
  }
  return { to, method, target: parsed.pathname + parsed.search, headers };
}

export function urlOf({ to, target }: Hop): string {
  return originOf(to) + target;
}

/** As the Fetch standard's "HTTP-redirect fetch" does it. Throws an `ExplainedError` where that is not possible. */
export function hopAfter(from: Hop, status: number, location: string, canResend: boolean): Hop {
  const url = urlOf(from);
  const spelled = Buffer.from(location, 'latin1').toString();
  const next = URL.parse(spelled, url);
  const asGet = status === 303 ? from.method !== 'HEAD' : status < 303 && from.method === 'POST';
  if (!next || !/^https?:$/.test(next.protocol) || !destinationOf(next)) {
    const message = `${url} redirects to ${JSON.stringify(spelled)}, which is no http or https URL.`;
    throw new ExplainedError(502, 'BAD_REDIRECT', message, 'Turn followRedirects off to see the redirect.');
  }
  if (!asGet && !canResend) {
    const message = `${url} asks for the body again, which was too large to keep.`;
    throw new ExplainedError(502, 'BAD_REDIRECT', message, `Send it to ${next.href} directly.`);
  }
  const sameOrigin = next.origin === new URL(url).origin;
  const headers = withoutHeaders(from.headers, ...(asGet ? ABOUT_BODY : []), ...(sameOrigin ? [] : CREDENTIALS));
  next.username = next.password = '';
  const hop = hopTo(next, asGet ? 'GET' : from.method, headers);
  return sameOrigin ? { ...hop, headers } : hop;
}
