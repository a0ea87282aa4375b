import type { RawHeaders } from '../http/headers.ts';
import type { PathParams } from './path.ts';

/** How far an exchange has come: its request's head is known, its request's body, its response's head, or all. */
export type Moment = 'request' | 'sent' | 'response' | 'end';

/** What a filter sees of an exchange. */
export interface FilterSubject {
  method: string;
  url: string;
  requestHeaders: RawHeaders;
  status?: number;
  responseHeaders?: RawHeaders;
  /** Of the response's body on the wire, in bytes. */
  size?: number;
  /** In milliseconds. */
  duration?: number;
  changed: boolean;
  failed: boolean;
  websocket: boolean;
  /** It waits at a breakpoint. */
  paused?: boolean;
  pinned?: boolean;
  /** Milliseconds since 1970. */
  startedAt?: number;
  /** The name of the client's program, and the id of the page load that caused the request. */
  app?: string;
  page?: number;
  /** The request's body as text. Called only by `sent:` and `graphql:`. */
  sent(): string;
  /** Called only by `body:`, and read only as far as the first match. */
  bodies(): Iterable<string>;
}

export interface Filter {
  /** Whether the exchange matches, by what is known of it so far. */
  test(subject: FilterSubject): boolean;
  /** The same, but undefined while something that comes after `moment` could change the answer. */
  decide(subject: FilterSubject, moment: Moment): boolean | undefined;
  /** The earliest moment at which each term has something to look at. For `header:` that is the request. */
  needs: Moment;
  /** Whether it reads the request's body. */
  readsSent?: boolean;
  /** What it is made of, for whoever can answer a part of it faster than by `test`. */
  shape?: { name: string; value: Value } | { word: 'and' | 'or'; parts: Filter[] } | { not: Filter };
  /** The `:params` of its path patterns that fit this URL. A filter without a pattern has no such method. */
  paramsOf?: ((url: string) => PathParams | undefined) | undefined;
}

export type Test = (subject: FilterSubject) => boolean;

/** What follows a term's colon, or stands alone. */
export interface Value {
  kind: 'word' | 'quoted' | 'regexp';
  text: string;
}
