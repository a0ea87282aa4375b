// Builds the path that a response's body takes through its rules.
import type { Duplex } from 'node:stream';
import { type BodySink, noop } from '../../http/body.ts';
import { codingsOf, createDecoder, encodeBody } from '../../http/codings/codings.ts';
import { BufferingSink, collector, through, watched } from '../../http/sinks.ts';
import type { ChainContext, Owned } from '../context.ts';
import type { BodyRule, StreamRule } from '../rules.ts';
import {
  applyRules,
  headerText,
  noteAll,
  type RuleTarget,
  rewrite,
  tooLarge,
  undecodable,
  type WholeRule,
} from './apply.ts';
import { Difference } from './difference.ts';

/** The response, as the body phase needs it. */
export interface BodyHost extends RuleTarget {
  readonly limit: number;
  readonly over: boolean;
  /** Whether a new body is compressed as the old one was. For a client on this machine that would only cost time. */
  readonly keepsCodings: boolean;
  /** Sends the head for the body as it came, and returns where that body goes. */
  commit(): BodySink;
  /** Sends the head for a new body, whose length may not be known yet. */
  commitNew(codings: string[], length?: number): BodySink;
  /** Has the stream destroyed when the exchange is over. */
  adopt(stream: Duplex): void;
  /** The body turned out damaged after a part of it had been sent. */
  broken(error: unknown): void;
}

function isWhole(rule: Owned<BodyRule>): rule is WholeRule {
  return rule.value.kind !== 'stream';
}

/** With only whole-body rules, the head waits, and a body that none of them changes goes out as it came. */
function wholeBody(rules: WholeRule[], host: BodyHost): BodySink {
  const finish = async (gate: BufferingSink): Promise<void> => {
    const bytes = await rewrite(gate.held, rules, host, host.limit);
    if (!bytes) return gate.open(host.commit());
    const codings = host.keepsCodings ? codingsOf(headerText(host.headers, 'content-encoding')) : [];
    const sent = codings.length > 0 ? await encodeBody(bytes, codings) : { bytes, codings };
    gate.open(host.commitNew(sent.codings, sent.bytes.length), sent.bytes);
  };
  const pass = (gate: BufferingSink): void => {
    noteAll(rules, tooLarge(host.limit));
    gate.open(host.commit());
  };
  return collector(
    host.limit,
    (gate) => void finish(gate).catch((error: unknown) => rules[0]?.context.report(error, 'fail')),
    pass,
  );
}

function wholeStage(rules: WholeRule[], host: BodyHost, target: BodySink): BodySink {
  const pass = (gate: BufferingSink): void => {
    noteAll(rules, tooLarge(host.limit));
    gate.open(target);
  };
  return collector(
    host.limit,
    (gate) => void applyRules(gate.held, rules, host).then((bytes) => gate.open(target, bytes)),
    pass,
  );
}

function streamStage(context: ChainContext, rule: StreamRule, host: BodyHost, target: BodySink): BodySink {
  try {
    const stream = context.enter(() => rule.open()).on('error', (error) => context.report(error, 'fail'));
    const difference = new Difference(() => context.changed('response', 'body', 'changed the body as it streamed'));
    let ended = false;
    const onEnd = (): void => {
      ended = true;
      if (difference.end()) context.note('no match: the body stays as it was');
    };
    stream.on(
      'close',
      () => ended || host.over || context.report(new Error('the stream closed before its end'), 'fail'),
    );
    host.adopt(stream);
    host.settle(context);
    const stage = through(
      stream,
      watched(target, (chunk) => difference.output(chunk), onEnd),
    );
    return watched(stage, (chunk) => difference.input(chunk));
  } catch (error) {
    context.report(error, 'fail');
    return target;
  }
}

/** The stages for a decoded body, with neighbouring whole-body rules sharing one. */
function stages(rules: Owned<BodyRule>[], host: BodyHost, target: BodySink): BodySink {
  const [first] = rules;
  if (!first) return target;
  if (first.value.kind === 'stream')
    return streamStage(first.context, first.value, host, stages(rules.slice(1), host, target));
  const streamAt = rules.findIndex((rule) => !isWhole(rule));
  const count = streamAt < 0 ? rules.length : streamAt;
  return wholeStage(rules.slice(0, count).filter(isWhole), host, stages(rules.slice(count), host, target));
}

/** The head goes at once when no rule can still change it, and otherwise with the first bytes that come out. */
function streamedBody(rules: Owned<BodyRule>[], host: BodyHost): BodySink {
  const exit = new BufferingSink();
  let opened = false;
  const open = (): void => {
    if (!opened) exit.open(host.commitNew([]));
    opened = true;
  };
  const entry = stages(rules, host, watched(exit, open, open));
  if (!rules.some(isWhole)) open();
  return entry;
}

/** Until the decoder has given its first bytes, the body is kept, so that one which is not as labelled can pass. */
function decodedFirst(codings: string[], rules: Owned<BodyRule>[], host: BodyHost): BodySink {
  const decoder = createDecoder(codings);
  const decoded = new BufferingSink();
  let raw: BufferingSink | undefined = new BufferingSink();
  let failed = false;
  const begin = (): void => {
    if (raw) decoded.open(streamedBody(rules, host));
    raw = undefined;
  };
  const input = through(decoder, watched(decoded, begin, begin));
  const giveUp = (reason: string, kept: BufferingSink): void => {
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
      if (raw && !failed && raw.size > host.limit) giveUp(tooLarge(host.limit), raw);
      else if (!failed) return input.write(chunk);
      return canWrite;
    },
    end(trailers) {
      raw?.end(trailers);
      if (!failed) input.end(trailers);
    },
  };
  input.onDrain = () => sink.onDrain();
  host.adopt(decoder);
  decoder.on('error', (error) => failed || (raw ? giveUp(undecodable(error), raw) : host.broken(error)));
  return sink;
}

/** Where to write the body so that these rules, which all want it, get it in order. */
export function bodyPhase(rules: Owned<BodyRule>[], host: BodyHost): BodySink {
  if (rules.length === 0) return host.commit();
  if (rules.every(isWhole)) return wholeBody(rules, host);
  const codings = codingsOf(headerText(host.headers, 'content-encoding'));
  return codings.length > 0 ? decodedFirst(codings, rules, host) : streamedBody(rules, host);
}
