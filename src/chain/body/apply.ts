// Runs the rules that need a whole body, for requests and responses alike.

import { type DecodedText, decodeText } from '../../http/charset/charset.ts';
import { BodyTooLarge, codingsOf, decodeBody, unknownCoding } from '../../http/codings/codings.ts';
import { type HeaderMap, mediaTypeOf } from '../../http/headers.ts';
import { isEndlessType, isTextType, looksLikeText } from '../../http/media.ts';
import { asError } from '../../text/errors.ts';
import { formatSize } from '../../text/units.ts';
import type { ChainContext, Owned } from '../context.ts';
import { type BodyRule, type BytesRule, type TextRule, Unchanged } from '../rules.ts';

export type WholeRule = Owned<TextRule | BytesRule>;

/** The message whose body the rules work on. */
export interface RuleTarget {
  side: 'request' | 'response';
  readonly headers: HeaderMap;
  /** Credits a step with what it has done to the headers. */
  settle(context: ChainContext): void;
  setContentType(value: string): void;
}

export function headerText(headers: HeaderMap, name: string): string | undefined {
  return headers[name] === undefined ? undefined : String(headers[name]);
}

export function noteAll(rules: { context: ChainContext }[], text: string): void {
  for (const { context } of rules) context.note(text);
}

export function tooLarge(limit: number): string {
  return `too large: the body is over ${formatSize(limit)}, the limit that --max-rule-body sets`;
}

export function undecodable(error: unknown): string {
  return `undecodable: ${asError(error).message}`;
}

/** Why a rule leaves a body with these headers alone; undefined when it wants to see it. */
export function reasonToDecline({ context, value: rule }: Owned<BodyRule>, headers: HeaderMap): string | undefined {
  const mediaType = mediaTypeOf(headerText(headers, 'content-type'));
  const own = rule.declines && context.enter(() => rule.declines?.({ mediaType }));
  if (own !== undefined) return own;
  if (rule.kind !== 'stream' && isEndlessType(mediaType))
    return `wrong type: ${mediaType} is a live stream, which is never held back`;
  if (rule.kind === 'text' && mediaType !== '' && !isTextType(mediaType)) return `wrong type: ${mediaType} is not text`;
  const coding = unknownCoding(codingsOf(headerText(headers, 'content-encoding')));
  if (coding !== undefined) return `undecodable: the coding ${coding} is unknown`;
  return rule.kind !== 'stream' && Number(headers['content-length']) > context.maxRuleBody
    ? tooLarge(context.maxRuleBody)
    : undefined;
}

/** A look ahead, which leaves no note. A rule that throws is asked again later, and fails the exchange then. */
export function anyWants(rules: Owned<BodyRule>[], headers: HeaderMap): boolean {
  return rules.some((rule) => {
    try {
      return reasonToDecline(rule, headers) === undefined;
    } catch {
      return false;
    }
  });
}

/** The rules that want this body. The others say why not, and one that throws fails the exchange. */
export function chooseRules<Rule extends Owned<BodyRule>>(rules: Rule[], headers: HeaderMap): Rule[] {
  return rules.filter((rule) => {
    try {
      const reason = reasonToDecline(rule, headers);
      if (reason !== undefined) rule.context.note(reason);
      return reason === undefined;
    } catch (error) {
      rule.context.report(error, 'fail');
      return false;
    }
  });
}

/** A body between rules. It turns from bytes to text and back only when the kind of rule changes. */
class Draft {
  readonly #target: RuleTarget;
  #bytes: Buffer;
  #decoded: DecodedText | undefined;
  #edit: { text: string; context: ChainContext } | undefined;

  constructor(bytes: Buffer, target: RuleTarget) {
    this.#bytes = bytes;
    this.#target = target;
  }

  /** Undefined when a body without a type is not text. */
  text(): string | undefined {
    const contentType = headerText(this.#target.headers, 'content-type');
    if (!this.#decoded && mediaTypeOf(contentType) === '' && !looksLikeText(this.#bytes)) return undefined;
    this.#decoded ??= decodeText(this.#bytes, contentType);
    return this.#edit?.text ?? this.#decoded.text;
  }

  bytes(): Buffer {
    if (!this.#decoded || !this.#edit) return this.#bytes;
    const { bytes, contentType, note } = this.#decoded.encode(this.#edit.text);
    if (note) this.#edit.context.note(note);
    if (contentType) this.#target.setContentType(contentType);
    this.set(bytes, this.#edit.context);
    return bytes;
  }

  set(body: string | Buffer, context: ChainContext): void {
    if (typeof body === 'string') this.#edit = { text: body, context };
    else [this.#bytes, this.#decoded, this.#edit] = [body, undefined, undefined];
  }
}

/** The rule's new body, or why there is none. */
async function attempt({ context, value: rule }: WholeRule, draft: Draft): Promise<string | Buffer | Unchanged> {
  const same = new Unchanged('no match: the body stays as it was');
  if (rule.kind === 'bytes') {
    const before = draft.bytes();
    // The rule may edit in place, and the record holds the same memory.
    const after = await context.enter(() => rule.apply(Buffer.from(before)));
    return after === undefined || (Buffer.isBuffer(after) && after.equals(before)) ? same : after;
  }
  const before = draft.text();
  if (before === undefined) return new Unchanged('wrong type: the body has no type, and is not text');
  const after = await context.enter(() => rule.apply(before));
  return after === undefined || after === before ? same : after;
}

/** Runs rules in order on a decoded body. Undefined means that it stays as it is, or that the exchange has failed. */
export async function applyRules(bytes: Buffer, rules: WholeRule[], target: RuleTarget): Promise<Buffer | undefined> {
  const draft = new Draft(bytes, target);
  let result: Buffer | undefined;
  let changed = false;
  for (const rule of rules) {
    const { context } = rule;
    try {
      const outcome = await attempt(rule, draft);
      target.settle(context);
      // A helper may come from another copy of the package, so its result is told by its shape.
      if (typeof outcome !== 'string' && 'reason' in outcome) {
        context.note(outcome.reason);
      } else {
        draft.set(outcome, context);
        context.changed(target.side, 'body', 'rewrote the body');
        changed = true;
      }
      if (changed && rule === rules.at(-1)) result = draft.bytes();
    } catch (error) {
      context.report(error, 'fail');
      return undefined;
    }
  }
  return result;
}

/** As `applyRules`, for a body as it was on the wire. It is decoded once for all the rules. */
export async function rewrite(
  raw: Buffer,
  rules: WholeRule[],
  target: RuleTarget,
  limit: number,
): Promise<Buffer | undefined> {
  let bytes: Buffer;
  try {
    bytes = await decodeBody(raw, codingsOf(headerText(target.headers, 'content-encoding')), limit);
  } catch (error) {
    noteAll(rules, error instanceof BodyTooLarge ? tooLarge(limit) : undecodable(error));
    return undefined;
  }
  return applyRules(bytes, rules, target);
}
