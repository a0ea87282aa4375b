// An override, and the middleware that gives its answer.

import { createHash } from 'node:crypto';
import { defineHelper, type HelperHandler, type Middleware } from '../chain/api.ts';
import { parseFilter } from '../filter/filter.ts';
import { graphqlOperations } from '../filter/graphql.ts';
import { literal } from '../filter/text.ts';
import { isCrossOrigin, isOwnPage, markCorsDecided } from '../http/cors.ts';
import { FRAMING, sendable } from '../http/edit-checks.ts';
import { headerValue, type RawHeaders, withoutHeaders } from '../http/headers.ts';
import { mediaTypeOf } from '../http/media.ts';
import { mayHaveBody } from '../http/message.ts';
import { ANY_STAND_IN } from '../mask/marks.ts';
import { UserError } from '../text/errors.ts';

export interface Answer {
  status: number;
  headers: RawHeaders;
  trailers?: RawHeaders | undefined;
  /** Not compressed. */
  body: Buffer;
}

/** Which requests an override answers. */
export interface Match {
  method: string;
  url: string;
  /** As `operationIn` names it. */
  operation?: string | undefined;
  /** Takes the place of the three above. */
  filter?: string | undefined;
}

export interface Override extends Match, Answer {
  /** The answer may hold the user's data, so only the user's own pages may read it, and a page of this origin or `*`. */
  page?: string | undefined;
  enabled: boolean;
  /** The stand-ins in it whose secrets this machine does not have. */
  masked?: string[];
  /** The file that `body` was read from. */
  bodyFile?: string | undefined;
}

/** The name of a request's GraphQL operation. One without a name goes by its text or id, and a batch by its members. */
export function operationIn(url: string, contentType: string | undefined, body: string): string | undefined {
  const hash = (text: string): string => createHash('sha256').update(text.replace(/\s+/g, '')).digest('hex');
  const names = graphqlOperations(url, mediaTypeOf(contentType), body).map(
    // The hash is too short to confirm a guess at a password in the text.
    ({ name, query, id = body }) => name ?? `anonymous ${hash(query ?? String(id)).slice(0, 4)}`,
  );
  return names.length > 0 && /^\s*\[/.test(body) ? `[${names.join(', ')}]` : names[0];
}

/** Tests a URL against an override's, in which the stand-in of a secret stands for any value. */
export function urlTest(url: string): (asked: string) => boolean {
  const parts = new URL(url).href.split(new RegExp(ANY_STAND_IN));
  const pattern = new RegExp(`^${parts.map(literal).join('[^/&]*')}$`);
  return (asked) => pattern.test(URL.parse(asked)?.href ?? asked);
}

/** The headers that are made to fit the body. An answer to HEAD has none, and keeps the length that it states. */
export function framingOf(method: string): string[] {
  return FRAMING.filter((name) => method !== 'HEAD' || name !== 'content-length');
}

/** Throws a UserError for a filter that cannot be read. */
export function middlewareOf(id: string, override: Override, onHit: () => void): Middleware {
  const { method, operation, filter, page, status, trailers, body, masked = [] } = override;
  if (filter && !['request', 'sent'].includes(parseFilter(filter).needs))
    throw new UserError(`"${filter}" asks about the response, and an override answers before there is one.`);
  // Behind this term, the chain takes the operation out of a batch too.
  const term = operation && /^\w+$/.test(operation) ? `graphql:${operation}` : undefined;
  // An override of OPTIONS is itself the answer to preflights.
  const condition = filter || term || (method === 'OPTIONS' ? 'method:OPTIONS' : undefined);
  const readsBody = Boolean(!filter && operation && !term);
  const isItsUrl = urlTest(override.url);
  const headers = withoutHeaders(override.headers, ...framingOf(filter ? '' : method));
  const hasOwnCors = headerValue(headers, 'access-control-allow-origin') !== undefined;

  const handler: HelperHandler = async (req, res, next, context) => {
    // A breakpoint may have changed the request.
    if (!filter && !((context.preflight?.method ?? req.method) === method && isItsUrl(req.href))) return next();
    const { origin } = req.headers;
    const mayRead =
      hasOwnCors || !isCrossOrigin(req) || [origin, '*'].includes(page) || isOwnPage(origin, req.href, context);
    if (context.preflight) return mayRead ? context.allowPreflight(next) : next();
    if (readsBody && operationIn(req.href, req.headers['content-type'], await req.text()) !== operation) {
      context.note(`no match: it is for the operation ${operation}`, 'no-match');
      return next();
    }
    onHit();
    if (!mayRead) {
      markCorsDecided(res);
      context.note(`${origin} may not read it. To allow that, add Access-Control-Allow-Origin`, 'cors', 'warning');
    }
    if (masked.length > 0)
      context.note(`it holds ${masked[0]} for a secret that this machine lacks. Edit that in`, 'masked', 'warning');
    const length = mayHaveBody(req.method, status) && !trailers ? ['Content-Length', String(body.length)] : [];
    res.writeHead(status, [...sendable(headers).flat(), ...length]);
    if (trailers) res.addTrailers(sendable(trailers));
    return res.end(body);
  };
  return defineHelper(id, handler, { filter: condition, standsIn: readsBody ? 'maybe' : true, preflights: true });
}
