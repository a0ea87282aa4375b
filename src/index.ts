/// <reference types="node" preserve="true" />

export type {
  BodyFacts,
  BodyRule,
  BytesRule,
  Condition,
  EditedPart,
  ErrorMiddleware,
  FilterTime,
  HelperHandler,
  HelperOptions,
  Message,
  MessageEdit,
  MessageEditor,
  Middleware,
  MiddlewareContext,
  Next,
  Outcome,
  PartEditor,
  Preflight,
  Request,
  Response,
  RuleBase,
  StreamRule,
  TextRule,
  WebSocketAnswer,
  WireKind,
} from './chain/api.ts';
export type { ResponseEvents } from './chain/types.ts';
export type { HeaderMap, RawHeaders } from './http/headers.ts';
export type { HttpVersion } from './http/message.ts';
export * from './library/exports.ts';
export type { ForwardOptions } from './library/forward.ts';
export type { CreateProxyOptions, MumpsimusProxy, ProxyStatus, Traffic } from './library/proxy.ts';
export type { OriginResponse, RequestOptions, RequestStream } from './library/request.ts';
export type { RouteHandler, RoutePath } from './library/routes.ts';
export type { Helpers, LogMethod, Site, SiteLog } from './sites/types.ts';
export type {
  BodyStep,
  Change,
  Credit,
  ExchangeRecord,
  Failure,
  Note,
  Peer,
  RecordedBody,
  RecordedMessage,
  RecordedRequest,
  RecordedResponse,
  Timings,
  TlsFacts,
} from './traffic/record.ts';
export type { ClientCert } from './transport/options.ts';
export type { OriginStatus, PoolStatus } from './upstream/status.ts';
