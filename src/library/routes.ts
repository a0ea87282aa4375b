import { setImmediate as nextTurn } from 'node:timers/promises';
import { contextOf } from '../chain/request/request.ts';
import type { Middleware, Next, Request, Response } from '../chain/types.ts';
import { pathMatcher } from '../filter/path.ts';
import type { ExchangeRecord } from '../traffic/record.ts';

/** A path with `:params`, such as `/users/:id`, or a RegExp that is tried on the path. */
export type RoutePath = string | RegExp;

/**
 * Without a third parameter, a handler lets the request go on to the origin unless it has ended the response, by
 * the time that it returns or its promise resolves. With one, it is ordinary middleware.
 */
export type RouteHandler = (req: Request, res: Response, next: Next) => unknown;

interface Waiter {
  resolve(): void;
  reject(error: unknown): void;
}

interface Route {
  /** Such as `GET /users/:id`. */
  name: string;
  method: string;
  path: RoutePath;
  handler: RouteHandler | undefined;
  match(path: string): Request['params'] | undefined;
  /** Set for a route that takes one request. */
  waiter?: Waiter;
}

function matcherFor(path: RoutePath): Route['match'] {
  if (path instanceof RegExp) {
    const stateless = new RegExp(path, path.flags.replace(/[gy]/g, ''));
    return (text) => {
      const found = stateless.exec(text);
      return found ? { ...Object.fromEntries(found.slice(1).entries()), ...found.groups } : undefined;
    };
  }
  if (path === '*') return () => ({});
  if (typeof path !== 'string' || !path.startsWith('/')) {
    throw new TypeError(
      `A route's path starts with "/", as in /users/:id, or is a RegExp. It cannot be ${JSON.stringify(path)}.`,
    );
  }
  return pathMatcher(path);
}

/** Resolves when the response has left or has failed. HTTP/2 writes its frames a turn of the event loop later. */
async function over(res: Response): Promise<void> {
  await new Promise((resolve) => res.once('finish', resolve).once('close', resolve));
  await nextTurn();
  await nextTurn();
}

/** The handlers of `proxy.on` and `proxy.once`. */
export class Routes {
  readonly #routes = new Set<Route>();
  /** `once` routes whose request has come, and is not yet answered. */
  readonly #busy = new Map<Route, ExchangeRecord>();

  add(method: string, path: RoutePath, handler: RouteHandler | undefined, waiter?: Waiter): void {
    if (typeof handler !== 'function' && !(waiter && handler === undefined))
      throw new TypeError(`The route ${method} ${path} needs a function.`);
    const name = `${method.toUpperCase()} ${path}`;
    this.#routes.add({ name, method: method.toUpperCase(), path, handler, match: matcherFor(path), waiter });
  }

  /** Removes the routes that agree with all that is given. `because` is what a pending `once` is told. */
  remove(because: string, method?: string, path?: RoutePath, handler?: RouteHandler): void {
    for (const route of this.#routes) {
      if (route.method !== (method?.toUpperCase() ?? route.method)) continue;
      if (String(route.path) !== String(path ?? route.path) || route.handler !== (handler ?? route.handler)) continue;
      this.#routes.delete(route);
      route.waiter?.reject(new Error(`${because} before a request for ${route.name} came.`));
    }
  }

  close(): void {
    this.remove('The proxy was closed');
    for (const [route, record] of this.#busy)
      if (record.state !== 'done')
        route.waiter?.reject(new Error(`The proxy was closed before ${route.name} was answered.`));
  }

  /** The middleware for the routes as they are now. Each looks at the request only when its turn comes. */
  middleware(): Middleware[] {
    let taken = false;
    return [...this.#routes].map((route) => {
      const handle: Middleware = (req, res, next) => {
        const isFree = this.#routes.has(route) && !(route.waiter && taken);
        const params = isFree && (route.method === '*' || route.method === req.method) && route.match(req.path);
        if (!params) return next();
        req.params = params;
        taken ||= route.waiter !== undefined;
        return this.#run(route, req, res, next);
      };
      return Object.defineProperty(handle, 'name', { value: route.name });
    });
  }

  async #run(route: Route, req: Request, res: Response, next: Next): Promise<void> {
    const { handler, waiter } = route;
    const context = contextOf(req);
    const closed = waiter && over(res);
    if (waiter) {
      this.#routes.delete(route);
      this.#busy.set(route, context.record);
      context.progress.onError = waiter.reject;
    }
    let piped = false;
    res.once('pipe', () => {
      piped = true;
    });
    try {
      await handler?.(req, res, next);
      if ((handler?.length ?? 0) < 3 && !res.headersSent && !piped) next();
      await closed;
    } finally {
      this.#busy.delete(route);
    }
    const { error } = context.record;
    if (error) waiter?.reject(new Error(`${route.name} failed. ${error.message}`));
    else waiter?.resolve();
  }
}
