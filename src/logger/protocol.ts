// What the web logger's server and its page say to each other. The page bundles this file, so it uses nothing of Node.
import type { NetworkPreset } from '../helpers/shared/network-presets.ts';
import type { HistoryStatus } from '../history/status.ts';
import type { SitesStatus } from '../sites/status.ts';
import type { PausedMessage } from '../traffic/pause.ts';
import type {
  BodyStep,
  ExchangeRecord,
  Marking,
  PARTS,
  Peer,
  RecordedBody,
  RecordedMessage,
  RecordedRequest,
  RecordedResponse,
  Timings,
} from '../traffic/record.ts';
import type { PoolStatus } from '../upstream/status.ts';

export type { PausedMessage, PauseEdits, RequestEdits } from '../traffic/pause.ts';

export const STREAM_PROTOCOL = 'mumpsimus';
/** A browser cannot put a header on a WebSocket, so it offers this and the token in hex as a second subprotocol. */
export const TOKEN_PROTOCOL_PREFIX = 'token.';
/** On a body that could not be decoded in full: why, percent-encoded. */
export const PROBLEM_HEADER = 'mumpsimus-problem';
/** On an export: how many of the chosen exchanges were gone. */
export const MISSING_HEADER = 'mumpsimus-missing';
/** In milliseconds: how long deleted exchanges can be restored. */
export const UNDO_TIME = 30_000;

export type Part = (typeof PARTS)[number];

/** `raw` is still compressed, `decoded` is decompressed, and `text` is also turned from its charset into UTF-8. */
export const BODY_FORMS = ['decoded', 'text', 'raw'] as const;
export type BodyForm = (typeof BODY_FORMS)[number];

/** What is pointed out about an exchange, in the list and in its details. Each is absent where it does not apply. */
export interface Marks {
  /** The names of its GraphQL operations, with '' for an anonymous one. A batch has several. */
  operations?: string[];
  /** How many `errors` the answer to those operations lists. */
  graphqlErrors?: number;
  /** The `grpc-status` of a gRPC or gRPC-web call that failed. */
  grpcStatus?: number;
  /** The client gave up. Its `state` is `failed`, but it is not shown as a failure. */
  cancelled?: true;
  /** The id of the override that answered it. */
  override?: string;
  /** How many of its notes need attention. */
  attention?: number;
  /** The program that asked. */
  app?: Peer['app'];
}

/** One line of the list. */
export interface Summary
  extends Marks,
    Marking,
    Pick<ExchangeRecord, 'id' | 'kind' | 'state' | 'startedAt' | 'paused' | 'page' | 'redirectedFrom' | 'preflight'> {
  method: string;
  url: string;
  status?: number;
  /** The response's media type, and its body's size on the wire. */
  type?: string;
  size?: number;
  timings: Timings;
  changed: boolean;
  /** How many notes and messages there have been. */
  notes?: number;
  messages?: number;
  /** The failure's code. */
  error?: string;
}

export interface List {
  /** Oldest first. */
  exchanges: Summary[];
  /** How many match, also beyond a `limit`. */
  total: number;
  /** There may be older matches. Ask for them with this as `before`. */
  next?: number;
  /** History has not been searched to its end, so `total` counts only the matches so far. */
  partial?: true;
}

export type BodyFacts = Omit<RecordedBody, 'chunks'>;

export type RequestDetail = Omit<RecordedRequest, 'body'> & { body: BodyFacts };
export type ResponseDetail = Omit<RecordedResponse, 'body'> & { body: BodyFacts };

/** A whole record, less the bytes of its bodies and its messages. */
export interface Detail extends Marks, Omit<ExchangeRecord, Part | 'messages' | 'messagesDropped' | 'steps'> {
  method: string;
  url: string;
  status?: number;
  request: RequestDetail;
  sentRequest?: RequestDetail;
  originResponse?: ResponseDetail;
  response?: ResponseDetail;
  /** The text of each is at `/api/exchanges/:id/steps/:index`. */
  steps?: Omit<BodyStep, 'text'>[];
  /** The site files that match its host now, in the order in which they run. */
  sites: string[];
  /** Those of them that are switched off. */
  sitesOff?: string[];
  /** Whether a script gave that side another body. */
  bodyChanged: { request: boolean; response: boolean };
  /** How many messages there have been. */
  messages?: number;
}

export interface MessagePage {
  /** The number of the first message here, counted from 0 over the whole exchange. */
  from: number;
  /** How many of the oldest have left the record, and how many there have been. */
  dropped: number;
  total: number;
  messages: RecordedMessage[];
}

export type HarImport = { imported: number; kept: number; warnings?: string[] };

/** A `.proto` file of the home, by its path from there, or why it cannot be read. */
export type ProtoFile = { name: string; text: string } | { name: string; error: string };

/** Pauses the request or the response of each exchange that matches. An empty filter matches all. */
export interface Breakpoint {
  filter: string;
  on: 'request' | 'response';
}

export interface Switches {
  noCache: boolean;
  network: NetworkPreset | null;
}

/** Of an override that has never loaded, only `id` and `error` are known. */
export interface OverrideSummary {
  id: string;
  method?: string;
  url?: string;
  operation?: string;
  filter?: string;
  status?: number;
  enabled: boolean;
  /** Since the start. */
  hits: number;
  error?: string;
}

/** An override, or what one would be made from, for editing. */
export interface OverrideForm extends Omit<PausedMessage, 'on'>, Pick<OverrideSummary, 'operation' | 'filter'> {}

export interface Status extends SitesStatus {
  overrides: { on: number; off: number; broken: number; hits: number };
  breakpoints: Breakpoint[];
  switches: Switches;
  /** The ids of the exchanges that wait at a breakpoint, in the order in which they paused. */
  paused: number[];
  proxy: string;
  home: string;
  /** `view` has none. */
  history?: HistoryStatus;
  pool: PoolStatus;
  traffic: { count: number; bytes: number; maxExchanges: number; maxTrafficSize: number };
}

/** `more` says that further events of this type are already waiting. */
export type StreamEvent =
  | { type: 'exchanges'; exchanges: Summary[]; removed: number[]; more: boolean }
  | { type: 'matches'; filter: string; matched: number[]; unmatched: number[]; more: boolean; error?: string }
  | { type: 'status'; status: Status };

/** Asks for `matches` events, first for every exchange held and then for each that changes. '' ends them. */
export interface StreamCommand {
  filter: string;
}
