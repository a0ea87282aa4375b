import { isUtf8 } from 'node:buffer';
import { cookieAttribute, cookiesSent, cookiesSet, type SetCookie } from '../formats/cookies.ts';
import { headerValue, pairsOf } from '../http/headers.ts';
import { isTextType, looksLikeText, mediaTypeOf } from '../http/media.ts';
import { decompressedBody, type RecordedPart } from '../traffic/body.ts';
import type { RecordedRequest, RecordedResponse } from '../traffic/record.ts';
import type { HarContent } from './import/schema.ts';

/** Playwright fails a request whose `_file` it cannot read. Otherwise it would answer with a 200 and what text there is. */
const NOT_RECORDED = 'this body was not recorded whole';

/** Browsers never send these unescaped. All else stays as it was sent, since Playwright compares URLs as text. */
const NOT_IN_URI = /[^!"$-~]/gu;

function escapeInUri(char: string): string {
  const bytes = Buffer.from(char, char.charCodeAt(0) < 256 ? 'latin1' : 'utf8');
  return bytes.toString('hex').toUpperCase().replace(/../g, '%$&');
}

function asUri(url: string): string {
  const start = /^[a-z][\w+.-]*:(?:\/\/[^/?#]*)?/i.exec(url)?.[0] ?? '';
  return start + url.slice(start.length).replace(NOT_IN_URI, escapeInUri);
}

function fields(pairs: Iterable<[string, string]>): { name: string; value: string }[] {
  return Array.from(pairs, ([name, value]) => ({ name, value }));
}

function harCookie(cookie: SetCookie): object {
  return {
    name: cookie.name,
    value: cookie.value,
    path: cookieAttribute(cookie, 'path'),
    domain: cookieAttribute(cookie, 'domain'),
    expires: /^\d{4}-.*/.exec(new Date(cookieAttribute(cookie, 'expires') ?? '').toJSON() ?? '')?.[0],
    httpOnly: cookieAttribute(cookie, 'httponly') !== undefined || undefined,
    secure: cookieAttribute(cookie, 'secure') !== undefined || undefined,
  };
}

/** Text only where its UTF-8 is the very bytes of the body, so that a reader gets them back whatever the charset. */
function contentOf(part: RecordedPart): HarContent {
  const { bytes, problem } = decompressedBody(part);
  const mimeType = headerValue(part.headers, 'content-type') ?? '';
  const isText = !problem && isUtf8(bytes) && (isTextType(mediaTypeOf(mimeType)) || looksLikeText(bytes));
  const asBase64 = bytes.length > 0 && !isText;
  return {
    size: bytes.length,
    mimeType,
    text: bytes.toString(asBase64 ? 'base64' : 'utf8'),
    encoding: asBase64 ? 'base64' : undefined,
    _truncated: part.body.truncated || undefined,
    _compressed: problem ? true : undefined,
  };
}

/** HAR has no `encoding` for a request's body. Playwright reads one all the same, and we read `_encoding`. */
function postDataOf(request: RecordedRequest): object {
  const { size: _size, encoding, ...rest } = contentOf(request);
  return { ...rest, encoding, _encoding: encoding };
}

export function harRequest(request: RecordedRequest): object {
  const { method, url, httpVersion, headers, body, trailers } = request;
  const uri = asUri(url);
  return {
    method,
    url: uri,
    _url: uri === url ? undefined : url,
    httpVersion: `HTTP/${httpVersion}`,
    cookies: cookiesSent(headers),
    headers: fields(pairsOf(headers)),
    queryString: fields(new URLSearchParams(/^[^?#]*(\?[^#]*)/.exec(uri)?.[1])),
    postData: body.size > 0 || body.truncated ? postDataOf(request) : undefined,
    headersSize: -1,
    bodySize: body.size,
    _trailers: trailers && fields(pairsOf(trailers)),
  };
}

/** Status 0 is how browsers write an exchange that got no response. */
export function harResponse(response: RecordedResponse | undefined, isCut = false): object {
  const content = response ? contentOf(response) : { size: 0, mimeType: '' };
  const headers = response?.headers ?? [];
  return {
    status: response?.status ?? 0,
    statusText: response?.statusText ?? '',
    httpVersion: response ? `HTTP/${response.httpVersion}` : '',
    cookies: cookiesSet(headers).map(harCookie),
    headers: fields(pairsOf(headers)),
    content: { ...content, _file: !response || content._truncated || isCut ? NOT_RECORDED : undefined },
    redirectURL: headerValue(headers, 'location') ?? '',
    headersSize: -1,
    bodySize: response?.body.size ?? -1,
    _trailers: response?.trailers && fields(pairsOf(response.trailers)),
  };
}
