// The request and the response as a breakpoint shows them, and takes their edits.
import { Transform } from 'node:stream';
import { BodyTooLarge, codingsIn, decodeBody } from '../../http/codings/codings.ts';
import { checkBodyFits, checkedHeaders, checkMethod, checkStatus, FRAMING, givenBody } from '../../http/edit-checks.ts';
import { applyHeaderEdits } from '../../http/header-map.ts';
import { headerValue, STALE_HEADERS, withoutHeaders } from '../../http/headers.ts';
import { destinationOf, originOf } from '../../http/hosts.ts';
import { isEndlessType, mediaTypeIn } from '../../http/media.ts';
import { UserError } from '../../text/errors.ts';
import type { PauseEdits } from '../../traffic/pause.ts';
import type { Author } from '../author.ts';
import type { Sides } from '../sides.ts';
import { applyHeaders, editedBody, type PausedBody, type PausedSide, shownBody } from './edits.ts';

/** The path stays as it was typed, which the URL parser would not allow. */
function checkedUrl(url: string): string {
  const path = /^https?:\/\/[^/?#@\\]+([^#]*)/i.exec(url)?.[1];
  const destination = URL.canParse(url) && destinationOf(new URL(url));
  if (!destination || path === undefined || !/^(?:$|[/?])/.test(path))
    throw new UserError(`"${url.slice(0, 200)}" is not an http or https URL such as https://example.com/path.`);
  return originOf(destination) + path;
}

/** A request at a breakpoint, before the origin is asked. */
export function pausedRequest({ request, req, res, record }: Sides, author: Author): PausedSide {
  const shown = applyHeaderEdits(req.rawHeaders, req.headers, new Map());

  function edit(edits: PauseEdits, body: PausedBody): void {
    const { method = req.method, url = req.href } = edits;
    checkMethod(method);
    const target = url === req.href ? req.url : checkedUrl(url);
    const headers = edits.headers && checkedHeaders(edits.headers, shown);
    const given = givenBody(edits);
    if (given?.length && author.exchange.addressed.upgrade)
      throw new UserError('A request to switch protocols takes no body.');

    req.method = method;
    req.url = target;
    if (headers) {
      const fixed = headerValue(headers, 'host') === undefined ? [...FRAMING, 'host'] : FRAMING;
      applyHeaders(req.headers, shown, headers, fixed);
    }
    const bytes = given === undefined ? undefined : editedBody(given, body, req.headers);
    if (!bytes) return;
    for (const name of STALE_HEADERS) delete req.headers[name];
    request.body.replace(bytes);
    author.changed('request', 'body', 'edited the body');
  }

  function answer(status: number, edits: PauseEdits): void {
    const { method, url, headers = [] } = edits;
    const body = givenBody(edits) ?? '';
    if ((method ?? req.method) !== req.method || (url ?? req.href) !== req.href)
      throw new UserError('With a status the request is answered here, so its method and URL cannot be changed.');
    checkStatus(status);
    checkBodyFits(body, record.request.method, status);
    const sent = withoutHeaders(checkedHeaders(headers), ...FRAMING);
    if (body.length > 0 && headerValue(sent, 'content-type') === undefined)
      sent.push('Content-Type', 'text/plain; charset=utf-8');
    res.writeHead(status, sent);
    res.end(editedBody(body, { bytes: Buffer.alloc(0) }, res.headers));
  }

  return {
    shown,
    coming: shown,
    readBody: () => request.body.readWhole(),
    apply: (edits, body) => (edits.status === undefined ? edit(edits, body) : answer(edits.status, edits)),
  };
}

/** Gives these bytes and ends, whatever it is given and however long that goes on. */
function giving(bytes: Buffer): Transform {
  const stream = new Transform({ transform: (_chunk, _encoding, done) => done() });
  stream.push(bytes);
  stream.push(null);
  return stream;
}

/** A Content-Range (RFC 9110, section 14.4) from the same start, for another length. */
function resizedRange(range: string, length: number): string {
  return range.replace(/(\d+)-(\d+)\/(\d+|\*)/, (_, first: string, last: string, total: string) => {
    const end = Number(first) + length;
    // A range that reached the end of the whole still does.
    const whole = Number(last) + 1 === Number(total) ? end : Math.max(end, Number(total));
    return `${first}-${end - 1}/${total === '*' ? total : whole}`;
  });
}

/** A response at a breakpoint. Its head waits in a `headers` listener, and its body before any rule. */
export function pausedResponse({ state, rules, response, req, res, record }: Sides, author: Author): PausedSide {
  const fromOrigin = state.stage === 'head';
  const bodiless = fromOrigin && !state.origin?.hasBody;
  const origins = state.origin?.head.headers ?? [];
  const shown = applyHeaderEdits(origins, res.headers, new Map());
  const coming = bodiless ? [] : fromOrigin ? origins : shown;

  async function readBody(limit: number): Promise<Buffer> {
    if (bodiless) return Buffer.alloc(0);
    const raw = await ((fromOrigin && response.relay) || response).gate.peek(limit);
    if (!raw) throw new BodyTooLarge(limit);
    return decodeBody(raw, codingsIn(coming), limit);
  }

  function apply(edits: PauseEdits, body: PausedBody): void {
    const { method = req.method, url = req.href, status = res.statusCode } = edits;
    if (method !== req.method || url !== req.href)
      throw new UserError('The request has been sent, so its method and URL cannot be changed. Resend it instead.');
    if (status !== res.statusCode) checkStatus(status);
    const given = givenBody(edits);
    checkBodyFits(given, record.request.method, status);
    const headers = edits.headers && checkedHeaders(edits.headers, shown);
    const type = mediaTypeIn(headers ?? shown);
    const byRule = 'bytes' in body && !bodiless && status !== 206 && !isEndlessType(type);
    const keepsBody = given === undefined || given === shownBody(body, res.headers).body;
    if (!keepsBody && status === 206 && !fromOrigin)
      throw new UserError('A range from a rule or a replay cannot be replaced. Give the status 200, or no body.');
    if (!keepsBody && status === 206 && given.length === 0)
      throw new UserError('A range cannot be empty. Give the status 200, or a body.');

    const range = res.headers['content-range'];
    const leavesRange = res.statusCode === 206 && status !== 206;
    res.statusCode = status;
    if (headers) applyHeaders(res.headers, shown, headers, FRAMING);
    const bytes = keepsBody ? undefined : editedBody(given, body, res.headers);
    if (range !== undefined && res.headers['content-range'] === range) {
      if (leavesRange) delete res.headers['content-range'];
      else if (bytes && status === 206) res.headers['content-range'] = resizedRange(String(range), bytes.length);
    }
    if (!bytes) return;
    if (byRule) {
      rules.response.unshift({ author, value: { kind: 'bytes', apply: () => bytes } });
    } else if (!fromOrigin) {
      rules.response.unshift({ author, value: { kind: 'stream', open: () => giving(bytes) } });
    } else {
      // No rule is given such a body, so the edit answers in the origin's place.
      response.settle(author);
      res.end(bytes);
    }
  }

  return { shown, coming, readBody, apply };
}
