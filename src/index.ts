/// <reference types="node" preserve="true" />
export type { Message } from './chain/rules.ts';
export type { ErrorMiddleware, Middleware, Next, Request, Response } from './chain/types.ts';
export * from './helpers/index.ts';
export { type ForwardOptions, forward } from './library/forward.ts';
export type { OriginResponse } from './library/outbound.ts';
export { type CreateProxyOptions, createProxy, type MumpsimusProxy } from './library/proxy.ts';
export { type RequestOptions, type RequestStream, request } from './library/request.ts';
export type { RouteHandler } from './library/routes.ts';
export type { Helpers, Site } from './sites/types.ts';
export type { ExchangeRecord } from './traffic/record.ts';
