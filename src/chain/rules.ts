import type { Transform } from 'node:stream';
import type { MessageEditor } from '../messages/message.ts';
import type { Credit, ExchangeRecord } from '../traffic/record.ts';
import type { Middleware, Next, Request } from './types.ts';

type Outcome<Value> = Value | undefined | Promise<Value | undefined>;

/** What is known of a body before it comes. */
export interface BodyFacts {
  /** The lower-case `type/subtype`, or '' without one. */
  mediaType: string;
}

interface RuleBase {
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

/** What one middleware can do to its exchange, in its own name. It stays valid after `next()`. */
export interface Script {
  readonly credit: Credit;
  /** Where this middleware's relative paths start. */
  readonly folder: string;
  readonly record: ExchangeRecord;
  /** The most bytes that a rule may hold. */
  readonly maxRuleBody: number;
  /** Tells the user, on the record, why a rule did nothing. */
  note(text: string): void;
  /** Credits a change that the chain cannot see for itself. It sees those to lines, headers and bodies. */
  changed(side: 'request' | 'response', part: 'message' | 'body', summary: string): void;
  /** Reports a fault on the record and the terminal, and lets the exchange go on. */
  warn(error: unknown): void;
  /** Rules run in the order added. Until the last has returned, they may still change `res.headers`. */
  onResponseBody(rule: BodyRule): void;
  onRequestBody(rule: TextRule | BytesRule): void;
  /** Edits the messages of a WebSocket. */
  onMessage(editor: MessageEditor): void;
  /**
   * Passes the response's bytes, as the client will get them, through a stream that leaves them as they are.
   * `open` is called when `res.headers` are final, and returns undefined to stay out.
   */
  onWire(open: () => Transform | undefined): void;
  /** Tells `listener` of each error that this middleware or one of its listeners throws or passes on. */
  onFault(listener: (error: unknown) => void): void;
  /** Says that a long wait before `next()` is meant, so that it is not reported as a forgotten call. */
  waits(): void;
  /** Runs more middleware in this one's place, and then `next`. */
  run(middleware: readonly Middleware[], next: Next): void;
}

/** The key under which a request gives the `Script` of the middleware that is running. */
export const CURRENT_SCRIPT: unique symbol = Symbol.for('mumpsimus.script');

/** The `Script` of the middleware that is running. Call it before `next()`. */
export function scriptOf(req: Request): Script {
  const script = (req as { [CURRENT_SCRIPT]?: () => Script })[CURRENT_SCRIPT]?.();
  if (!script) throw new Error('This helper works only in a site file, or on a proxy made by createProxy()');
  return script;
}

const helpers = new WeakSet<object>();

/**
 * Marks middleware as ours. The chain follows a user's middleware into its timers and promises, to blame it for what
 * they throw. On Node 20 that slows the whole process by a fifth, which a site made of helpers is spared.
 */
export function helper(middleware: Middleware): Middleware {
  helpers.add(middleware);
  return middleware;
}

export function isHelper(middleware: object): boolean {
  return helpers.has(middleware);
}
