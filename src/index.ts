/// <reference types="node" preserve="true" />

export type {
  BodyFacts,
  BodyRule,
  BytesRule,
  Condition,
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
  Request,
  Response,
  RuleBase,
  StreamRule,
  TextRule,
  WireKind,
} from './chain/api.ts';
export * from './library/exports.ts';
export type { ForwardOptions } from './library/forward.ts';
export type { OriginResponse } from './library/outbound.ts';
export type { CreateProxyOptions, MumpsimusProxy } from './library/proxy.ts';
export type { RequestOptions, RequestStream } from './library/request.ts';
export type { RouteHandler } from './library/routes.ts';
export type { Helpers, Site } from './sites/types.ts';
export type { ExchangeRecord } from './traffic/record.ts';
