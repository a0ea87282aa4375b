/** The connections to one origin. */
export interface OriginStatus {
  origin: string;
  protocol: 'http/1.1' | 'h2';
  /** Connections that carry a request, and connections that wait for one. */
  active: number;
  idle: number;
  /** Requests that wait for a connection. */
  queued: number;
}

/** Figures of the pool of connections to origins. */
export interface PoolStatus {
  active: number;
  idle: number;
  queued: number;
  /** Since the start: connections opened, requests sent, those sent on a used connection, and those sent again. */
  opened: number;
  requests: number;
  reused: number;
  retried: number;
  origins: OriginStatus[];
}
