import type { Layers, Middleware } from '../chain/types.ts';
import type { RawHeaders } from '../http/headers.ts';
import type { Authority } from '../tls/authority.ts';
import type { Admission } from '../traffic/store.ts';
import type { ProxyOptions } from '../transport/options.ts';

export interface EngineOptions extends ProxyOptions {
  /** A program that refuses our certificate is tunnelled from its next try. */
  tunnelRefusers?: boolean;
}

/** What the program around the proxy gives it. */
export interface EngineHooks {
  /** Called when the proxy starts to listen. */
  authority(): Authority | Promise<Authority>;
  sites?: Layers;
  /** Answers requests for the proxy's own address and for `mumpsimus.internal`. They are not recorded. */
  ownPages?: Middleware;
  /** Answers in place of every origin, after the sites have run. With it, the proxy connects to nothing. */
  offline?: Middleware;
  /** `offline` passes what it cannot answer on to the network, and so tunnels are dialled too. */
  partlyOffline?: boolean;
  /** Has each exchange from this machine name its program. */
  findsApps?: boolean;
  /** Decides which exchanges are recorded. */
  admit?: Admission;
  /** Gets faults that the user should see, each time, as one line of untrusted text: script errors, a full file table. */
  report?(level: 'warn' | 'error', message: string): void;
}

/** A request that comes from no client, such as one that the web logger sends again. */
export interface OwnRequest {
  method: string;
  url: string;
  /** Host and the framing headers are made to fit `url` and `body`. */
  headers: RawHeaders;
  body?: Buffer;
  /** Without TLS, the origin cannot be asked whether it speaks HTTP/2, so the caller has to know. */
  cleartextHttp2?: boolean;
}
