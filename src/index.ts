export type { Message } from './chain/rules.ts';
export type { ErrorMiddleware, Middleware, Next, Request, Response } from './chain/types.ts';
export * from './helpers/index.ts';
export { type CreateProxyOptions, createProxy, type MumpsimusProxy } from './library/proxy.ts';
export type { RouteHandler } from './library/routes.ts';
export type { Helpers, Site } from './sites/types.ts';
export type { ExchangeRecord } from './traffic/record.ts';
