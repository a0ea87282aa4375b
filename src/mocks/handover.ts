// Socket.IO and its like begin by polling, and hand over to a WebSocket. Which of the two carries a message depends
// on the order of events, so a replay keeps the recorded order until the last poll has been answered.
import { EventEmitter, once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ExchangeRecord } from '../traffic/record.ts';

/** How long a step waits for earlier ones that the client may never take, in milliseconds. */
const PATIENCE = 1000;
/** Lets the client read one connection before something comes on another. */
const GAP = 25;
/** A parameter that is this long, and that a poll shares with a WebSocket, names their session. */
const MIN_SESSION_ID = 8;

/** Something that the client sent or got: a request, a response or a message. */
type Step = object;

function sessionsOf({ request }: ExchangeRecord): string[] {
  const [place = '', query = ''] = request.url.replace(/^ws/i, 'http').split('?');
  const isLong = (parameter: string): boolean => parameter.length - parameter.indexOf('=') > MIN_SESSION_ID;
  return query
    .split('&')
    .filter((parameter) => /^\w*(?:id|session|token)=/i.test(parameter) && isLong(parameter))
    .map((parameter) => `${place}?${parameter}`);
}

/** The request is one step, and the record stands for the response. */
function stepsOf(record: ExchangeRecord): { step: Step; time: number }[] {
  const { kind, request, startedAt, timings, messages = [] } = record;
  const later =
    kind === 'websocket'
      ? messages
          .filter(({ dropped, injected }) => !dropped && !injected)
          .map((step) => ({ step, time: startedAt + step.at }))
      : [{ step: record, time: startedAt + (timings.firstByte ?? 0) }];
  return [{ step: request, time: startedAt }, ...later];
}

export class Handovers {
  /** By step, those of its session that have been neither taken nor given up, in their order. */
  readonly #awaited = new Map<Step, Set<Step>>();
  readonly #progress = new EventEmitter().setMaxListeners(0);

  constructor(records: ExchangeRecord[]) {
    const sessions = new Map<string, ExchangeRecord[]>();
    for (const record of records) {
      const [session] = record.kind === 'websocket' ? sessionsOf(record) : [];
      if (session) sessions.set(session, []);
    }
    if (sessions.size === 0) return;
    for (const record of records) {
      if (record.response && !record.error)
        for (const session of sessionsOf(record)) sessions.get(session)?.push(record);
    }
    for (const members of sessions.values()) {
      const timed = members.flatMap(stepsOf).sort((a, b) => a.time - b.time);
      const lastAnswer = timed.findLastIndex(({ step }) => 'kind' in step);
      const steps = new Set(timed.slice(0, lastAnswer + 1).map(({ step }) => step));
      for (const step of steps) this.#awaited.set(step, steps);
    }
  }

  /** The client has sent this request or message. */
  heard(step: Step): void {
    if (this.#awaited.get(step)?.delete(step)) this.#progress.emit('step');
  }

  /** Resolves when this response or message may be sent. */
  async turnOf(step: Step): Promise<void> {
    const steps = this.#awaited.get(step);
    if (!steps?.has(step)) return;
    const signal = AbortSignal.timeout(PATIENCE);
    while (steps.has(step)) {
      const [first] = steps;
      if (first === step) break;
      if (signal.aborted) steps.delete(first as Step);
      else await once(this.#progress, 'step', { signal }).catch(() => {});
    }
    await sleep(GAP);
    this.heard(step);
  }
}
