import { setTimeout as sleep } from 'node:timers/promises';
import { BodyTooLarge } from '../../http/codings/codings.ts';
import { ExplainedError } from '../../http/explained-error.ts';
import { headerValue } from '../../http/headers.ts';
import { isEndlessType, mediaTypeIn } from '../../http/media.ts';
import { asError } from '../../text/errors.ts';
import { formatSize } from '../../text/units.ts';
import { noop } from '../../transport/body.ts';
import type { Author } from '../author.ts';
import { type HelperFilter, refusedBy } from '../helper-filter.ts';
import type { Sides } from '../sides.ts';
import { type PausedBody, type PausedSide, shownBody } from './edits.ts';
import { pausedRequest, pausedResponse } from './messages.ts';

/** Many exchanges may wait at once, and nobody edits more than this by hand. */
const MAX_EDITED = 8 * 1024 * 1024;
/** In milliseconds. A body that takes longer pauses at its head, and can be edited once it has come. */
const PATIENCE = 500;

async function bodyOf(side: PausedSide, limit: number): Promise<PausedBody> {
  const tooLarge = { problem: `The body is over ${formatSize(limit)}` };
  const type = mediaTypeIn(side.coming);
  if (isEndlessType(type)) return { problem: `The body is a live stream (${type})` };
  if (Number(headerValue(side.coming, 'content-length')) > limit) return tooLarge;
  try {
    const bytes = await side.readBody(limit);
    return bytes.length > limit ? tooLarge : { bytes };
  } catch (error) {
    return error instanceof BodyTooLarge ? tooLarge : { problem: asError(error).message };
  }
}

/** Puts the exchange on the store's list of paused ones, until it is resumed, aborted or over. */
function hold(sides: Sides, author: Author, side: PausedSide, body: () => PausedBody): Promise<void> {
  const { state, record, req, res } = sides;
  const { exchange } = state;
  const { store } = exchange.context;
  const atRequest = state.stage === 'request';
  const place = atRequest ? { on: 'request' as const } : { on: 'response' as const, status: res.statusCode };
  const { headers } = atRequest ? req : res;
  const facts = { ...place, since: Date.now(), site: author.credit.site };
  return new Promise((resolve) => {
    const release = (): void => {
      res.off('close', release);
      store.unpause(record);
      resolve();
    };
    res.once('close', release);
    store.pause(record, facts, {
      message: () => ({
        ...place,
        method: req.method,
        url: req.href,
        headers: side.shown,
        ...shownBody(body(), headers),
      }),
      resume(edits) {
        side.apply(edits, body());
        release();
      },
      abort() {
        release();
        exchange.cut(new ExplainedError(502, 'ABORTED', 'It was aborted at a breakpoint.'));
      },
    });
  });
}

/** `context.pause()`. `filters` are those of the helper that the request did not decide. */
export async function pauseExchange(sides: Sides, author: Author, filters: readonly HelperFilter[]): Promise<void> {
  const { state, record } = sides;
  const { exchange } = state;
  const { store, maxRuleBody } = exchange.context;
  const atRequest = state.stage === 'request';
  if (exchange.over) return;
  if (atRequest ? author.progress.state === 'passed' : state.stage !== 'head' && state.stage !== 'answering')
    throw new Error("pause() is too late here. Await it before next(), or return it from res.on('headers')");
  if (!atRequest && refusedBy(filters, sides, author)) return;
  if (!store.onPause) {
    author.warn('a breakpoint needs the web logger, which is not running, so the exchange goes on');
    return;
  }
  author.waits();

  const side = atRequest ? pausedRequest(sides, author) : pausedResponse(sides, author);
  // A client's leaving shows only behind the last byte that it sent, so an upload is read even where it is not shown.
  if (atRequest && !isEndlessType(mediaTypeIn(sides.req.headers))) side.readBody(maxRuleBody).catch(noop);
  let body: PausedBody = { problem: 'The body is still coming' };
  const reading = bodyOf(side, Math.min(maxRuleBody, MAX_EDITED)).then((read) => {
    body = read;
    if (record.paused) store.changed(record);
  });
  const undecided = atRequest ? [] : filters.filter((filter) => filter.decide(sides, 'response') === undefined);
  // A filter such as `body:error` gets longer, but must not hold up a body that never ends.
  await Promise.race([reading, sleep(undecided.length > 0 ? 10 * PATIENCE : PATIENCE, undefined, { ref: false })]);
  if (exchange.over) return;
  const refusing = undecided.find((filter) => !filter.decide(sides, 'end', shownBody(body, sides.res.headers).body));
  if (refusing) author.note(refusing.refusal, 'no-match');
  else await hold(sides, author, side, () => body);
}
