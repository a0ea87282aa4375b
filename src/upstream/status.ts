export interface PoolFigures {
  /** Connections that carry a request, and connections that wait for one. */
  active: number;
  idle: number;
  /** Requests that wait for a connection. */
  queued: number;
}

/** The connections to one origin, in one HTTP version. */
export interface OriginStatus extends PoolFigures {
  origin: string;
  protocol: 'http/1.1' | 'h2';
}

/** Figures of the pool of connections to origins. */
export interface PoolStatus extends PoolFigures {
  /** Since the start: connections opened, requests sent, those sent on a used connection, and those sent again. */
  opened: number;
  requests: number;
  reused: number;
  retried: number;
  origins: OriginStatus[];
}
