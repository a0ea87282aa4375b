import type { Transform } from 'node:stream';

/** What a rule returns, at once or in a promise. Undefined leaves the body as it is. */
export type Outcome<Value> = Value | undefined | Promise<Value | undefined>;

/** What is known of a body before it comes. */
export interface BodyFacts {
  /** The lower-case `type/subtype`, or '' without one. */
  mediaType: string;
}

export interface RuleBase {
  /** Why the rule does not want this body, such as `image/png is not text`; undefined when it does. */
  declines?(facts: BodyFacts): string | undefined;
}

/** Stands in for a result, to say why a body that the rule has read stays as it is. */
export class Unchanged {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

/** Gets the whole body as text. The body phase itself turns down types that are not text, and endless ones. */
export interface TextRule extends RuleBase {
  kind: 'text';
  apply(text: string): Outcome<string | Unchanged>;
}

/** Gets the whole body, decompressed. The body phase itself turns down endless types. */
export interface BytesRule extends RuleBase {
  kind: 'bytes';
  apply(bytes: Buffer): Outcome<Buffer | Unchanged>;
}

/** Gets the decompressed body as it flows. */
export interface StreamRule extends RuleBase {
  kind: 'stream';
  open(): Transform;
}

export type BodyRule = TextRule | BytesRule | StreamRule;
