import type { Exchange } from '../../exchange/exchange.ts';
import type { RawHeaders } from '../../http/headers.ts';
import type { PausedMessage, PauseEdits } from '../../traffic/pause.ts';
import type { ChainContext, Owned } from '../context.ts';
import type { LiveExchange } from '../helper-filter.ts';
import type { BodyRule } from '../rules.ts';
import type { ChainState } from '../state.ts';
import type { PausedBody } from './edits.ts';
import type { PeekableSink } from './peekable-sink.ts';

/** The run of the chain, as a breakpoint needs it. */
export interface PauseHost extends LiveExchange {
  readonly exchange: Exchange;
  readonly state: ChainState;
  /** The request's body. */
  readonly body: { readWhole(): Promise<Buffer>; replace(bytes: Buffer): void };
  /** Holds the response's body while the `headers` listeners run. */
  readonly waitingResponse: PeekableSink;
  prependResponseRule(rule: Owned<BodyRule>): void;
  settle(context: ChainContext): void;
}

/** The request or the response of a paused exchange. */
export interface PausedSide {
  /** They say whether the body is worth waiting for. */
  readonly headers: RawHeaders;
  /** The whole body, decompressed. It is still sent as it came, unless it is edited. */
  readBody(limit: number): Promise<Buffer>;
  message(body: PausedBody): PausedMessage;
  /** Checks all the edits before it applies any. */
  apply(edits: PauseEdits, body: PausedBody): void;
}
