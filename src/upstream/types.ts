import type { Socket } from 'node:net';
import type { LRUCache } from 'lru-cache';
import type { ExplainedError } from '../http/explained-error.ts';
import type { RawHeaders } from '../http/headers.ts';
import type { Destination } from '../http/hosts.ts';
import type { HttpVersion, ResponseHead } from '../http/message.ts';
import type { Peer } from '../traffic/record.ts';
import type { BodySink, RequestBody } from '../transport/body.ts';
import type { Limits, PoolOptions } from '../transport/options.ts';
import type { Dialer } from './dial/dialer.ts';
import type { ParentProxy } from './dial/parent.ts';

/** An origin, and what else decides which connections can serve it. */
export interface OriginRoute extends Destination {
  /** The name or address to connect to, where the client chose one apart from `host`. */
  via?: string | undefined;
  /** The client is on another machine, and must not reach this one's loopback. */
  remote?: boolean | undefined;
  /** A rule or --reverse chose this origin. On loopback it is never reached through a parent proxy. */
  mapped?: boolean | undefined;
  /** The client spoke HTTP/2 without TLS, so the origin does too. */
  cleartextHttp2?: boolean | undefined;
}

export interface OriginRequest {
  route: OriginRoute;
  method: string;
  /** The path and query, or `*`. */
  target: string;
  /** With Host, and with the framing header that fits `body`. */
  headers: RawHeaders;
  body?: RequestBody | undefined;
  /** The version that the client chose. Without one, HTTP/2 is preferred. */
  httpVersion?: HttpVersion | undefined;
  /** The request asks to switch protocols, which only HTTP/1 can. */
  upgrade?: boolean | undefined;
  /** The client's connection. A login that belongs to a connection lasts until this closes. */
  owner?: Socket | undefined;
  /** The public page for which a browser has made it. It may then reach neither this machine nor its network. */
  publicPage?: string | Promise<string | undefined> | undefined;
}

/** When each phase of a dial ended, on the clock of `performance.now()`. */
export interface DialTimes {
  dns?: number;
  connect?: number;
  tls?: number;
}

export interface Connection {
  socket: Socket;
  peer: Peer;
  times: DialTimes;
  /** It leads to this machine or its network. */
  local: boolean;
  /** The parent at which it ends, and which takes requests in absolute form. */
  relay: ParentProxy | undefined;
  /** It was opened ahead of its first request, so the origin may be closing it. */
  hasWaited?: boolean;
}

/** An HTTP version, by its name in ALPN. */
export type Protocol = 'http/1.1' | 'h2';

/** What the pools of all origins share. */
export interface PoolContext {
  dialer: Dialer;
  /** Takes over an early dial to the origin, or else makes a new one. */
  dial(route: OriginRoute, protocols: string[], mayRelay?: boolean, cancel?: AbortSignal): Promise<Connection>;
  options: Limits & PoolOptions;
  /** By a pool's key, the one version that its origin has insisted on. */
  requiredProtocols: LRUCache<string, Protocol>;
  /** Counts a request that goes out. */
  count(reused: boolean): void;
}

/** Gets one response, whichever HTTP version brings it. After `end`, `fail` or `switched` it gets no more. */
export interface ResponseReceiver extends BodySink {
  /** `times` is given when the connection was opened for this request. */
  connected(peer: Peer, times: DialTimes | undefined): void;
  /** The whole request has gone. */
  sent(): void;
  inform(head: ResponseHead): void;
  start(head: ResponseHead): void;
  /** The origin has answered 101, and the socket is the receiver's. */
  switched(head: ResponseHead, socket: Socket): void;
  fail(error: ExplainedError): void;
}

/** One try at a request, on one connection. */
export interface Attempt {
  /** Reads on, after the receiver has drained. */
  resume(): void;
  cancel(): void;
}
