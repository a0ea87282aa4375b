import type { Transform } from 'node:stream';
import type { Exchange } from '../exchange/exchange.ts';
import { noop } from '../http/body.ts';
import { ExplainedError } from '../http/explained-error.ts';
import type { MessageEditor } from '../messages/message.ts';
import { asError } from '../text/errors.ts';
import type { Change, Credit, ExchangeRecord } from '../traffic/record.ts';
import { locate, running } from './faults.ts';
import { type BodyRule, type BytesRule, isHelper, type Script, type TextRule } from './rules.ts';
import type { Layer, Middleware, Next } from './types.ts';

export type Report = (level: 'warn' | 'error', message: string) => void;

/** Something that a middleware added to its exchange. */
export interface Owned<Value> {
  step: Step;
  value: Value;
}

/** The run of the chain that a step belongs to. */
export interface StepHost {
  readonly exchange: Exchange;
  readonly report: Report | undefined;
  readonly requestRules: Owned<TextRule | BytesRule>[];
  readonly wires: Owned<() => Transform | undefined>[];
  addResponseRule(rule: Owned<BodyRule>): void;
  runLayers(layers: readonly Layer[], done: Next): void;
}

/** One middleware at work on one exchange: what it is credited with, and what it is blamed for. */
export class Step implements Script {
  readonly layer: Layer;
  /** It has called `next`. */
  passed = false;
  patient = false;
  /** Called with each error that is this middleware's. */
  faulted: (error: unknown) => void = noop;
  readonly #host: StepHost;

  constructor(host: StepHost, layer: Layer) {
    this.#host = host;
    this.layer = layer;
  }

  get credit(): Credit {
    const { source, handle } = this.layer;
    // An unnamed export takes the name `default` or `exports`.
    return /^(|_?default|exports)$/.test(handle.name)
      ? { site: source.name }
      : { site: source.name, helper: handle.name };
  }

  get folder(): string {
    return this.layer.source.folder;
  }

  get record(): ExchangeRecord {
    return this.#host.exchange.record;
  }

  get maxRuleBody(): number {
    return this.#host.exchange.context.maxRuleBody;
  }

  note(text: string): void {
    this.#host.exchange.recording.note(this.credit, text);
  }

  changed(side: Change['side'], part: Change['part'], summary: string): void {
    this.#host.exchange.recording.credit(Object.assign(this.credit, { side, part, summary }));
  }

  warn(error: unknown): void {
    this.#tell('warn', this.#describe(error));
  }

  /** Reports the error, and gives the request a 500, or cuts a response that has begun. */
  fail(error: unknown, status = 500): void {
    const message = this.#describe(error);
    this.faulted(error);
    this.#tell(status < 500 ? 'warn' : 'error', message);
    const remedy =
      status === 500 && this.layer.source.file ? 'Fix the file and save it. It takes effect at once.' : undefined;
    this.#host.exchange.fail(new ExplainedError(status, 'SCRIPT_ERROR', message, remedy));
  }

  /** For an error beside the response's path: it fails the request only when no response has begun. */
  stumble(error: unknown): void {
    if (this.#host.exchange.started) this.#reportOnly(error);
    else this.fail(error);
  }

  strayError(error: unknown): void {
    if (this.passed) this.#reportOnly(error);
    else this.stumble(error);
  }

  /** Calls the middleware's code. Where that is a user's, the errors of its timers and promises lead back here. */
  enter<Result>(code: () => Result): Result {
    return running.run(isHelper(this.layer.handle) ? undefined : this, code);
  }

  onResponseBody(value: BodyRule): void {
    this.#host.addResponseRule({ step: this, value });
  }

  onRequestBody(value: TextRule | BytesRule): void {
    this.#host.requestRules.push({ step: this, value });
  }

  onMessage(edit: MessageEditor): void {
    const { exchange } = this.#host;
    exchange.messageEditors = [...(exchange.messageEditors ?? []), { edit, context: this }];
  }

  onWire(value: () => Transform | undefined): void {
    this.#host.wires.push({ step: this, value });
  }

  onFault(listener: (error: unknown) => void): void {
    this.faulted = listener;
  }

  waits(): void {
    this.patient = true;
  }

  run(middleware: readonly Middleware[], next: Next): void {
    this.patient = true;
    this.#host.runLayers(
      middleware.map((handle) => ({ ...this.layer, handle })),
      next,
    );
  }

  #reportOnly(error: unknown): void {
    this.faulted(error);
    this.#tell('error', this.#describe(error));
  }

  #describe(thrown: unknown): string {
    const { source, line } = this.layer;
    const place = locate(thrown, source.file) ?? (line === undefined ? source.name : `${source.name}:${line}`);
    const { name, message } = asError(thrown);
    return `${place}: ${name === 'Error' ? '' : `${name}: `}${message}`;
  }

  #tell(level: 'warn' | 'error', message: string): void {
    const { method, url } = this.record.request;
    this.note(message);
    this.#host.report?.(level, `${message} (${method} ${url.slice(0, 200)})`);
  }
}
