import { finished } from 'node:stream/promises';
import { defineHelper, type Middleware, type MiddlewareContext, type Request, type Response } from '../chain/api.ts';
import { refuse as sendRefusal } from '../helpers/shared/refusal.ts';
import { allowPreflight, isPreflight } from '../http/cors.ts';
import { keyStandIn, type StandIns } from '../mask/stand-ins.ts';
import { printable } from '../text/printable.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { type Answer, type Asked, choose, headersOf } from './choose.ts';
import { Echoes } from './echo.ts';
import { Handovers } from './handover.ts';
import { withoutBrokenIntegrity } from './integrity.ts';
import { CLIENT_KEYS } from './logins.ts';
import { type Recorded, type Recording, Recordings } from './recordings.ts';
import { revealSecrets } from './reveal.ts';
import { closeSignal, send, waitUntil } from './send.ts';
import type { Ignored } from './term-index.ts';
import { bodyTerms, rawTerms, requestTerms, type Term, urlTerms } from './terms.ts';
import { Variants } from './variants.ts';
import { replayWebSocket } from './websocket.ts';

export interface ReplayOptions {
  ignored: Ignored;
  standIns: StandIns;
  /** Answers come at their recorded pace. */
  paced?: boolean;
  /** With this, a request that the recording cannot answer goes to the network, and its record is passed here first. */
  onMiss?: ((record: ExchangeRecord, hadStandIns: boolean) => void) | undefined;
}

/** The answer; or why the recorded ones will not do; or undefined where there are none. */
type Found = Answer | string | undefined;

const NO_NETWORK = 'With --replay, Mumpsimus uses no network. With --replay-miss record, it fetches what is missing.';

/** As the origin would get it. One that is too large for a rule is known by its beginning, which the record has. */
function bodyOf(req: Request, context: MiddlewareContext): Promise<Buffer> {
  return context.requestBody().catch(async () => {
    await finished(req.resume());
    return decompressedBody(context.record.request).bytes;
  });
}

/** The stand-in of a key fits any value. Where some were recorded with this body's very keys, they are its user's. */
function withSameKeys(matching: Recorded[], body: Term[]): Recorded[] {
  const sent = matching.length > 1 ? body.filter(({ value }) => value.length >= 24) : [];
  const keys = new Set(sent.map(({ value }) => keyStandIn(value)));
  const keysOf = ({ request }: Recorded) => decompressedBody(request).bytes.toString('latin1').match(CLIENT_KEYS);
  const own = keys.size > 0 ? matching.filter((each) => keysOf(each)?.every((key) => keys.has(key))) : [];
  return own.length > 0 ? own : matching;
}

/** `more` is for the client alone. */
function refuse(req: Request, res: Response, context: MiddlewareContext, reason: string, more: string[]): void {
  const text = printable(`${req.method} ${req.href} ${reason}`);
  context.note(text, 'not-recorded');
  res.setHeader('X-Content-Type-Options', 'nosniff');
  sendRefusal(res, 502, [text, ...more.map(printable)].join('\n'));
}

/** What is worked out from a recording, and again when that changes. */
function indexOf({ all }: Recording, { ignored, standIns }: ReplayOptions) {
  const handovers = new Handovers(all.map(({ record }) => record));
  return { recordings: new Recordings(all, ignored), variants: new Variants(standIns, ignored, all), handovers };
}

/** Answers from a recording. Where it cannot, the client gets a 502 that says why. */
export function replay(recording: Recording, options: ReplayOptions): Middleware {
  const { ignored, standIns, paced = false, onMiss } = options;
  let index = indexOf(recording, options);
  let nonce: string | undefined;

  function hasChanged(answering?: Recorded): boolean {
    if (!recording.refresh?.(answering)) return false;
    index = indexOf(recording, options);
    return true;
  }

  function find(asked: Asked, url: Term[], body: Term[], raw: Term[]): Found {
    const matching = index.recordings.matching(url, body, raw, Boolean(onMiss));
    if (matching.length === 0) return undefined;
    return choose(withSameKeys(matching, body), asked, (able) => index.variants.best(able, asked, Boolean(onMiss)));
  }

  /** The same from the disk as it is now, with the request's terms. */
  async function lookUp(req: Request, context: MiddlewareContext, asked: Asked): Promise<[Found, Term[]]> {
    const url = urlTerms(req.method, req.href).terms;
    // An upload that cannot match is not read, so that it can stream to the network.
    if (onMiss && !index.recordings.has(url)) return [undefined, url];
    const isKnown = index.recordings.has(url) || (hasChanged() && index.recordings.has(url));
    const mayWait = isKnown || req.headers['content-length'] !== undefined;
    const text = mayWait ? (await bodyOf(req, context)).toString('latin1') : '';
    const [body, raw] = [bodyTerms(text, req.headers['content-type']), rawTerms(text)];
    let answer = find(asked, url, body, raw);
    const isStale = typeof answer === 'object' ? hasChanged(answer.recorded) : !onMiss && hasChanged();
    if (isStale) answer = find(asked, url, body, raw);
    if (typeof answer === 'object') answer.recorded.uses++;
    return [answer, [...url, ...body]];
  }

  return defineHelper('replay', async (req, res, next, context) => {
    context.waits();
    const began = performance.now();
    const isWebSocket = context.record.kind === 'websocket';
    const asked = { method: req.method, url: req.href, headers: headersOf(req), isWebSocket };
    const [answer, terms] = await lookUp(req, context, asked);
    if (typeof answer === 'object') {
      const { record, request } = answer.recorded;
      const { handovers, recordings } = index;
      const sentAs = (name: string): string | undefined => terms.find(({ names }) => names[0] === name)?.value;
      if (sentAs('response_type')) nonce = sentAs('nonce') ?? nonce;
      const echoes = new Echoes(ignored, nonce).learn(requestTerms(request), terms);
      handovers.heard(record.request);
      await handovers.turnOf(record);
      const { firstByte = 0, sent = 0 } = record.timings;
      if (paced && !(await waitUntil(began + firstByte - sent, closeSignal(res)))) return;
      if (answer.response.status < 200) replayWebSocket(answer, asked, context, { ignored, paced, handovers, echoes });
      else await send(withoutBrokenIntegrity(answer, recordings), asked, echoes, res, paced);
      return;
    }
    const announced = isPreflight(req) ? String(req.headers['access-control-request-method']) : undefined;
    if (announced && index.recordings.has(urlTerms(announced, req.href).terms)) {
      // Browsers leave preflights out of their files, and send none for what they remember. So one is made up.
      allowPreflight(req, res, true);
      return void res.writeHead(204, { 'Access-Control-Max-Age': '0' }).end();
    }
    if (!onMiss) {
      if (answer)
        return refuse(req, res, context, `cannot be replayed from ${recording.name}. ${answer}`, [NO_NETWORK]);
      const { reason, values = [] } = index.recordings.nearest.explain(req.method, req.href, terms);
      return refuse(req, res, context, `is not in ${recording.name}. ${reason}`, [...values, NO_NETWORK]);
    }
    const revealed = await revealSecrets(req, context, standIns);
    if (typeof revealed === 'string') return refuse(req, res, context, `is not in ${recording.name}, ${revealed}`, []);
    context.note(`${recording.name} has no answer, so the request went to the network`, 'not-recorded');
    // A 304 would leave the recording without the body.
    delete req.headers['if-none-match'];
    delete req.headers['if-modified-since'];
    onMiss(context.record, revealed);
    next();
  });
}
