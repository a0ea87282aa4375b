// The origin's end of a recorded WebSocket. The proxy relays it as it does a live one, so rules see its messages.

import type { WebSocket } from 'ws';
import type { MiddlewareContext } from '../chain/api.ts';
import { sendable } from '../http/edit-checks.ts';
import { headerValue, type RawHeaders } from '../http/headers.ts';
import type { RecordedMessage } from '../traffic/record.ts';
import type { Answer, Asked } from './choose.ts';
import { DateShift } from './dates.ts';
import type { Echoes } from './echo.ts';
import type { Handovers } from './handover.ts';
import { renewedHeaders, waitUntil } from './send.ts';
import { type Ignored, TermIndex } from './term-index.ts';
import { bodyTerms, type Term } from './terms.ts';

/** RFC 6455, section 5.5: a control frame has 125 bytes, of which a close's code takes two. */
const MAX_REASON = 123;
/** Only this much of a client's message is compared with the recorded ones. */
const MAX_COMPARED = 1024 * 1024;
/** As a UUID is. A shorter id is a counter, which a replay counts in the same way, or names what is asked for. */
const RANDOM = /^(?=\D*\d)[\w-]{16,64}$/;

export interface Playing {
  ignored: Ignored;
  paced: boolean;
  handovers: Handovers;
  echoes: Echoes;
}

/** A message of the client, and the origin's messages up to the client's next. The first turn has no cue. */
interface Turn {
  cue?: RecordedMessage;
  replies: RecordedMessage[];
  isPlayed?: boolean;
}

function turnsOf(messages: RecordedMessage[]): Turn[] {
  const turns: Turn[] = [{ replies: [] }];
  for (const message of messages) {
    if (message.injected) continue;
    if (message.from === 'origin') turns.at(-1)?.replies.push(message);
    else if (message.type === 'close') break;
    else if (!message.dropped) turns.push({ cue: message, replies: [] });
  }
  return turns;
}

/** Protocols such as graphql-ws give each request a random id, by which the client knows the origin's replies. */
function withoutIds(terms: Term[]): Term[] {
  const isId = ({ place, value }: Term): boolean => /^\.(?:id|requestId|request_id)$/.test(place) && RANDOM.test(value);
  return terms.map((term) => (isId(term) ? { ...term, isMadeUp: true } : term));
}

function termsOf({ type, data }: RecordedMessage): Term[] {
  return bodyTerms(Buffer.from(data, type === 'binary' ? 'base64' : 'utf8').toString('latin1', 0, MAX_COMPARED));
}

/** The first that has not been played, of lists that have their oldest turn last. */
function nextOf(lists: Turn[][]): Turn | undefined {
  for (const turns of lists) while (turns.at(-1)?.isPlayed) turns.pop();
  return lists.findLast((turns) => turns.length > 0)?.at(-1);
}

/** Some codes, such as 1005 and 1006, only tell of a close and are never sent. */
function close(socket: WebSocket, { code = 0, data }: RecordedMessage): void {
  const isSent = (code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code <= 4999);
  if (isSent) socket.close(code, Buffer.byteLength(data) > MAX_REASON ? '' : data);
  else socket.close();
}

function converse(socket: WebSocket, { recorded }: Answer, playing: Playing): void {
  const { ignored, paced, handovers, echoes } = playing;
  const { messages = [], timings } = recorded.record;
  const dates = new DateShift(recorded);
  const turns = turnsOf(messages);
  const [byCue, byCueWithoutIds] = [new TermIndex<Turn[]>(ignored), new TermIndex<Turn[]>(ignored)];
  for (const turn of turns.toReversed()) {
    if (!turn.cue) continue;
    const terms = termsOf(turn.cue);
    byCue.at(terms, () => []).push(turn);
    byCueWithoutIds.at(withoutIds(terms), () => []).push(turn);
  }
  const closed = new AbortController();
  let queue = Promise.resolve();
  let firstUnplayed = 0;

  /** `cuedAt` is the recorded moment that now stands for. */
  function play(turn: Turn, cuedAt: number): void {
    const began = performance.now();
    turn.isPlayed = true;
    queue = queue.then(async () => {
      for (const message of turn.replies) {
        if (paced) await waitUntil(began + message.at - cuedAt, closed.signal);
        await handovers.turnOf(message);
        if (closed.signal.aborted) return;
        const data = message.original ?? message.data;
        if (message.type === 'close') close(socket, message);
        else socket.send(message.type === 'binary' ? Buffer.from(data, 'base64') : echoes.inText(dates.inText(data)));
      }
    });
  }

  socket.on('close', () => closed.abort());
  socket.on('message', (data: Buffer) => {
    const terms = bodyTerms(data.toString('latin1', 0, MAX_COMPARED));
    while (turns[firstUnplayed]?.isPlayed) firstUnplayed++;
    const same = byCue.find(terms);
    // A message that the recording lacks, even with another id, is taken for the next that was recorded.
    const alike = (): Turn | undefined => nextOf(byCueWithoutIds.find(withoutIds(terms)));
    const turn = same.length > 0 ? nextOf(same) : (alike() ?? turns[firstUnplayed]);
    if (!turn?.cue) return;
    echoes.learn(withoutIds(termsOf(turn.cue)), terms);
    handovers.heard(turn.cue);
    play(turn, turn.cue.at);
  });
  play(turns[0] as Turn, timings.firstByte ?? 0);
}

function protocolsIn(headers: RawHeaders): string[] {
  return (headerValue(headers, 'sec-websocket-protocol') ?? '').split(',').map((name) => name.trim());
}

/** A subprotocol may carry a token, which is masked or has changed. Then its place among those offered counts. */
function protocolFor({ recorded, response }: Answer, headers: RawHeaders): string | undefined {
  const [chosen] = protocolsIn(response.headers);
  const offered = protocolsIn(headers);
  if (!chosen || offered.includes(chosen)) return chosen;
  return offered[protocolsIn(recorded.request.headers).indexOf(chosen)] ?? offered[0];
}

export function replayWebSocket(answer: Answer, asked: Asked, context: MiddlewareContext, playing: Playing): void {
  const protocol = protocolFor(answer, asked.headers) || false;
  const headers = sendable(renewedHeaders(answer, asked, playing.echoes)).flat();
  const socket = context.acceptWebSocket({ protocol, headers });
  if (socket) converse(socket, answer, playing);
}
