// The forms that MiddleFiddle's files use, and that have no place in our own API.
import type { Middleware, Request } from '../chain/types.ts';
import { replace, userAgent } from '../helpers/index.ts';
import { wrongArgument } from '../text/misuse.ts';

const COMMENT = /\/\*.*?\*\/|\/\/[^\n]*/gs;
const TWO_PARAMETERS = /^[^(]*\(\s*(\{[^}]*\}|[\w$]+)\s*,\s*([\w$]+)\s*,?\s*\)/;

/** `(Mf, args)` is a factory and `(req, res)` is middleware, and only the names tell them apart. */
export function takesMfAndArgs(fn: CallableFunction): boolean {
  const start = Function.prototype.toString.call(fn).slice(0, 2000);
  const [, first = '', second = ''] = TWO_PARAMETERS.exec(start.replace(COMMENT, '')) ?? [];
  return /^_?(?:mf|middlefiddle)$/i.test(first) || /^_?(?:args|argv|passedArgs)$/.test(second);
}

function isObjectFilter(filter: unknown): filter is Record<string, unknown> {
  return typeof filter === 'object' && filter !== null && Object.getPrototypeOf(filter) === Object.prototype;
}

/** Text and numbers are patterns too. */
function matcherOf(test: unknown, usage: string): (value: unknown) => unknown {
  if (typeof test === 'function') return (value) => test(value);
  if (!(test instanceof RegExp) && typeof test !== 'string' && typeof test !== 'number') {
    throw wrongArgument(usage, 'text, a RegExp or a function for each key of its filter', test);
  }
  const pattern = test instanceof RegExp ? test : new RegExp(String(test));
  return (value) => String(value).search(pattern) >= 0;
}

/** `{ href: '/a', method: ['PUT', 'POST'] }` matches a request for which any one of its tests holds. */
function conditionOf(filter: unknown, usage: string): unknown {
  if (filter === true) return undefined;
  if (!isObjectFilter(filter)) return filter;
  if ('contains' in filter) throw wrongArgument(usage, "keys of req. For a body, use the filter 'sent:TEXT'", filter);
  const tests = Object.entries(filter).flatMap(([key, given]) =>
    [given].flat().map((test) => ({ key, matches: matcherOf(test, usage) })),
  );
  if (tests.length === 0) return undefined;
  return (req: Request) => tests.some(({ key, matches }) => Reflect.get(req, key) && matches(Reflect.get(req, key)));
}

function userAgentForMf(agent: unknown, filter?: unknown, ...rest: unknown[]): Middleware {
  const condition = conditionOf(filter, "user_agent('Bot', { href: '/admin' })");
  return Reflect.apply(userAgent, undefined, [agent, condition, ...rest]);
}

function replaceForMf(...args: unknown[]): Middleware {
  const at = typeof args[0] === 'function' ? 1 : 2;
  const filter = args[at];
  if (!isObjectFilter(filter)) return Reflect.apply(replace, undefined, args);
  const usage = "replace(fn, { request: { href: '/admin' } })";
  const { request, ...others } = filter;
  if (Object.keys(others).length > 0) throw wrongArgument(usage, 'an object filter with the one key request', filter);
  return Reflect.apply(replace, undefined, args.with(at, conditionOf(request, usage)));
}

/** What a factory gets in place of these helpers: the same, but with object filters too. */
export const MF_HELPERS = {
  replace: replaceForMf as typeof replace,
  userAgent: userAgentForMf as typeof userAgent,
  user_agent: userAgentForMf as typeof userAgent,
};
