// Under --reverse, a client knows the origin by the proxy's address. Its headers are mapped both ways, which keeps it
// there through a login.
import { untracked } from '../chain/faults.ts';
import { contextOf } from '../chain/request/request.ts';
import type { Middleware } from '../chain/types.ts';
import { headerValue, isNamed, type RawHeaders, withHeader } from '../http/headers.ts';
import { authorityOf, destinationOf, originOf } from '../http/hosts.ts';
import { cookiesForward, mapBack, mapForward, type UrlMapping } from '../http/url-mapping.ts';
import { UsageError } from '../text/errors.ts';
import type { Peer } from '../traffic/record.ts';
import type { ProxyOptions } from '../transport/options.ts';
import type { OriginRoute } from '../upstream/types.ts';
import { ReverseGuard } from './reverse-guard.ts';

export class Reverse {
  /** Whoever started the proxy chose this origin, so a remote client may reach it even on loopback. */
  readonly route: OriginRoute;
  /** The path of the target's URL, which goes before each request's. */
  readonly prefix: string;
  readonly guard: ReverseGuard;
  readonly #options: ProxyOptions;

  constructor(target: string, options: ProxyOptions) {
    if (options.transparent)
      throw new UsageError('--reverse and --transparent both say where a plain request goes. Choose one.');
    const url = URL.parse(target);
    const destination = url && destinationOf(url);
    if (!destination)
      throw new UsageError(
        `--reverse: "${target}" is not an http or https URL. Write one as in http://localhost:3000.`,
      );
    this.route = { ...destination, mapped: true };
    this.prefix = url.pathname.replace(/\/$/, '');
    this.guard = new ReverseGuard(destination.host, options);
    this.#options = options;
  }

  /** A client's headers as the target gets them. */
  headersFor(headers: RawHeaders, client: Peer): RawHeaders {
    const { reverseKeepHost, reverseMapHeaders = true } = this.#options;
    let sent = reverseKeepHost ? headers : withHeader(headers, 'Host', authorityOf(this.route));
    if (!reverseMapHeaders) return sent;
    if (!client.tls)
      sent = sent.map((text, at) =>
        at % 2 && isNamed(sent[at - 1] as string, 'cookie') ? cookiesForward(text) : text,
      );
    for (const name of reverseKeepHost ? [] : ['Origin', 'Referer']) {
      const value = headerValue(headers, name.toLowerCase());
      const mapping = value && this.#mappingOf(headers, client);
      if (mapping) sent = withHeader(sent, name, mapForward(value, mapping));
    }
    return sent;
  }

  /** Runs before the sites, and maps the target's redirects and cookies back. */
  mappingBack(): Middleware {
    const handle: Middleware = (req, res, next) => {
      const { request, client } = contextOf(req).record;
      const url = req.url.slice(this.prefix.length);
      res.on('headers', (headers) => {
        const namesPlace = headers.location ?? headers['set-cookie'] ?? headers['content-location'] ?? headers.refresh;
        const mapping = namesPlace !== undefined && this.#mappingOf(request.headers, client);
        if (mapping) mapBack(headers, mapping, { url, headers: req.headers });
      });
      next();
    };
    Object.defineProperty(handle, 'name', { value: '' });
    untracked.add(handle);
    return handle;
  }

  #mappingOf(headers: RawHeaders, client: Peer | undefined): UrlMapping | null {
    const site = URL.parse('/', `${client?.tls ? 'https' : 'http'}://${headerValue(headers, 'host') ?? ''}`);
    return site && { site, target: new URL(`${originOf(this.route)}${this.prefix}/`) };
  }
}
