// Builds the path that a response's body takes through its rules.
import { StringDecoder } from 'node:string_decoder';
import { BodyTooLarge, codingsIn, createDecoder } from '../http/codings/codings.ts';
import { createEncoders, encodeBody } from '../http/codings/encoding.ts';
import { isTextType, looksLikeText, mediaTypeIn } from '../http/media.ts';
import { describeValue } from '../text/misuse.ts';
import { inTurns, joining } from '../text/turns.ts';
import { type BodySink, noop } from '../transport/body.ts';
import { BufferingSink, through, watched } from '../transport/sinks.ts';
import {
  applyRules,
  canStream,
  decodeHeld,
  NO_MATCH,
  NOT_TEXT,
  noteAll,
  tooLarge,
  undecodable,
  type WholeRule,
} from './apply.ts';
import { Hold, holdLimit, sendHeld } from './hold.ts';
import { PartsStream } from './parts.ts';
import type { BodyRule, StreamRule, Unchanged } from './rules.ts';
import { Steps } from './steps.ts';
import type { BodyHost, Owned } from './target.ts';

/** No more than this can be a coding's header alone. */
const CODING_HEADER = 32;
/** A stream that holds back more than this is taken to change what passes. */
const MAX_LAG = 1024 * 1024;

function isWhole(rule: Owned<BodyRule>): rule is WholeRule {
  return rule.value.kind !== 'stream';
}

function codingsOut(host: BodyHost): string[] {
  return host.keepsCodings ? codingsIn(host.headers) : [];
}

function shown(entry: BodySink, { onInput }: BodyHost): BodySink {
  return onInput ? watched(entry, onInput) : entry;
}

/** The rules that go on when the body is not held whole. The others say why they do not. */
function rulesForParts(rules: WholeRule[], host: BodyHost): WholeRule[] {
  const holders = rules.filter((rule) => !canStream(rule));
  noteAll(holders, tooLarge(host.account.limit));
  return rules.filter(canStream);
}

/** Without a stream rule, the head waits for a prompt body, and one that no rule changes goes out as it came. */
function heldBody(rules: WholeRule[], host: BodyHost): BodySink {
  const flow = (): void => {
    const going = rulesForParts(rules, host);
    const isBinary =
      mediaTypeIn(host.headers) === '' &&
      codingsIn(host.headers).length === 0 &&
      !looksLikeText(gate.pieces[0] ?? gate.held);
    if (isBinary) noteAll(going, NOT_TEXT);
    sendHeld(gate, going.length === 0 || isBinary ? host.commit() : inParts(going, host, gate), host);
  };
  const finish = async (): Promise<void> => {
    let decoded: Buffer;
    try {
      decoded = await decodeHeld(await inTurns(joining(gate.pieces)), host, holdLimit(rules, host));
    } catch (error) {
      if (error instanceof BodyTooLarge) return flow();
      noteAll(rules, undecodable(error));
      return sendHeld(gate, host.commit(), host);
    }
    host.onInput?.(decoded);
    const bytes = await applyRules(decoded, rules, host);
    if (!bytes) return sendHeld(gate, host.commit(), host);
    const codings = codingsOut(host);
    const sent = codings.length > 0 ? await encodeBody(bytes, codings) : { bytes, codings };
    sendHeld(gate, host.commitNew(sent.codings, sent.bytes.length), host, sent.bytes);
  };
  const gate = new Hold(rules, host, (hasAll) => {
    if (hasAll) finish().catch((error: unknown) => rules[0]?.author.report(error, 'fail'));
    else flow();
  });
  return gate;
}

/**
 * The last stage, for a new body of unknown length. Its head goes with the first bytes that come out, or once all the
 * `holders` that may still change the head have let it go.
 */
function newBody(host: BodyHost, holders: number): { exit: BodySink; letHeadGo(): void } {
  const waiting = new BufferingSink();
  let left = holders;
  const open = (): void => {
    if (left <= 0) return;
    left = 0;
    const { streams, codings } = createEncoders(codingsOut(host));
    for (const stream of streams) host.adopt(stream.on('error', (error) => host.broken(error)));
    waiting.open(streams.reduceRight((target, stream) => through(stream, target), host.commitNew(codings)));
  };
  return { exit: watched(waiting, open, open), letHeadGo: () => (left > 1 ? left-- : open()) };
}

/** Such a stream's head goes alone, since the client may wait for it before it does what makes the origin speak. */
function isSilent(gate: BufferingSink, host: BodyHost, allowance: number): boolean {
  return gate.size <= allowance && !gate.ended && host.headers['content-length'] === undefined;
}

/** For a body that has paused or is large. `gate` holds what has come of it. */
function inParts(rules: WholeRule[], host: BodyHost, gate: BufferingSink): BodySink {
  const { exit, letHeadGo } = newBody(host, 1);
  const stream = host.adopt(new PartsStream(rules, host, new Steps(rules, host), letHeadGo));
  const entry = shown(through(stream, exit), host);
  const codings = codingsIn(host.headers);
  if (!isSilent(gate, host, codings.length > 0 ? CODING_HEADER : 0)) return decodedFirst(rules, host, () => entry);
  stream.sendHead();
  if (codings.length === 0) return entry;
  const decoder = createDecoder(codings).on('error', (error) => host.broken(error));
  return through(host.adopt(decoder), entry);
}

/** Text and bytes rules that stand beside a stream rule. */
function heldStage(rules: WholeRule[], host: BodyHost, steps: Steps, target: BodySink, letHeadGo: () => void): Hold {
  const gate = new Hold(rules, host, (hasAll) => {
    if (hasAll)
      return void applyRules(gate.held, rules, host, steps).then((bytes) => sendHeld(gate, target, host, bytes));
    const going = rulesForParts(rules, host);
    const stream = going.length > 0 ? host.adopt(new PartsStream(going, host, steps, letHeadGo)) : undefined;
    if (isSilent(gate, host, 0)) stream?.sendHead();
    sendHeld(gate, stream ? through(stream, target) : target, host);
  });
  return gate;
}

function streamStage(rule: Owned<StreamRule>, host: BodyHost, steps: Steps, target: BodySink): BodySink {
  const { author } = rule;
  try {
    const stream = author.enter(() => rule.value.open());
    if (typeof stream?.on !== 'function') {
      throw new TypeError(
        `A rule's open() must return a Transform of node:stream, but returned ${describeValue(stream)}`,
      );
    }
    stream.on('error', (error) => author.report(error, 'fail'));
    const text = isTextType(mediaTypeIn(host.headers)) ? new StringDecoder() : undefined;
    /** What has gone in and has not come out again. Undefined once the output is known to differ from the input. */
    let lag: Buffer | undefined = Buffer.alloc(0);
    let ended = false;
    const differs = (): void => {
      lag = undefined;
      steps.changed(rule, 'changed the body as it streamed');
    };
    const onInput = (chunk: Buffer): void => {
      if (lag && lag.length <= MAX_LAG) lag = Buffer.concat([lag, chunk]);
      else differs();
    };
    const onOutput = (chunk: Buffer): void => {
      if (text && steps.wants(rule)) steps.add(rule, text.write(chunk));
      if (lag?.subarray(0, chunk.length).equals(chunk)) lag = lag.subarray(chunk.length);
      else differs();
    };
    const onEnd = (): void => {
      ended = true;
      if (lag?.length === 0) noteAll([rule], NO_MATCH);
      else differs();
    };
    stream.on('close', () => {
      if (!ended && !host.account.over) author.report(new Error('the stream closed before its end'), 'fail');
    });
    host.adopt(stream);
    host.settle(author);
    return watched(through(stream, watched(target, onOutput, onEnd)), onInput);
  } catch (error) {
    author.report(error, 'fail');
    return target;
  }
}

/** A stage for each stream rule, and one for each run of text and bytes rules. */
function streamedBody(rules: Owned<BodyRule>[], host: BodyHost): BodySink {
  const stages: (Owned<StreamRule> | WholeRule[])[] = [];
  for (const rule of rules) {
    const last = stages.at(-1);
    if (isWhole(rule) && Array.isArray(last)) last.push(rule);
    else stages.push(isWhole(rule) ? [rule] : (rule as Owned<StreamRule>));
  }
  const steps = new Steps(rules, host);
  // The stream rules are one more holder of the head, until they have all been opened.
  const { exit, letHeadGo } = newBody(host, stages.filter(Array.isArray).length + 1);
  const before = (target: BodySink, stage: (typeof stages)[number]): BodySink =>
    Array.isArray(stage) ? heldStage(stage, host, steps, target, letHeadGo) : streamStage(stage, host, steps, target);
  const entry = stages.reduceRight(before, exit);
  letHeadGo();
  return shown(entry, host);
}

/** Until the decoder has given its first bytes, the body is kept, so that one which is not as labelled can pass. */
function decodedFirst(rules: Owned<BodyRule>[], host: BodyHost, next: () => BodySink): BodySink {
  const codings = codingsIn(host.headers);
  if (codings.length === 0) return next();
  const decoder = host.adopt(createDecoder(codings));
  const decoded = new BufferingSink();
  let raw: BufferingSink | undefined = new BufferingSink();
  let failed = false;
  const begin = (): void => {
    if (raw) decoded.open(next());
    raw = undefined;
  };
  const input = through(decoder, watched(decoded, begin, begin));
  const giveUp = (reason: Unchanged, kept: BufferingSink): void => {
    failed = true;
    decoder.destroy();
    noteAll(rules, reason);
    kept.onDrain = () => sink.onDrain();
    kept.open(host.commit());
  };
  const sink: BodySink = {
    onDrain: noop,
    write(chunk) {
      const canWrite = raw?.write(chunk) ?? true;
      if (raw && !failed && raw.size > host.account.limit) giveUp(tooLarge(host.account.limit), raw);
      else if (!failed) return input.write(chunk);
      return canWrite;
    },
    end(trailers) {
      raw?.end(trailers);
      if (!failed) input.end(trailers);
    },
  };
  input.onDrain = () => sink.onDrain();
  decoder.on('error', (error) => {
    if (failed) return;
    if (raw) giveUp(undecodable(error), raw);
    else host.broken(error);
  });
  return sink;
}

/** Where to write the body so that these rules, which all want it, get it in order. */
export function bodyPhase(rules: Owned<BodyRule>[], host: BodyHost): BodySink {
  if (rules.length === 0) return host.commit();
  return rules.every(isWhole) ? heldBody(rules, host) : decodedFirst(rules, host, () => streamedBody(rules, host));
}
