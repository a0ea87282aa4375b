// Chrome keeps a public page from calling this machine and its network. Behind a proxy it sees no addresses, so the
// check is ours to make. This finds the page; `UpstreamRequest` refuses, once it knows where the connection leads.
import { LRUCache } from 'lru-cache';
import type { OwnSites } from '../http/cors.ts';
import { headerValue, type RawHeaders } from '../http/headers.ts';
import { type Destination, originOf, parseAuthority } from '../http/hosts.ts';
import { HIDDEN_PAGE } from '../upstream/dial/address-spaces.ts';
import type { Dialer } from '../upstream/dial/dialer.ts';
import type { OriginRequest } from '../upstream/types.ts';
import { isFromBrowser } from './reverse-guard.ts';

export class PublicPages {
  readonly #dialer: Dialer;
  readonly #isUsersOwn: (page: Destination) => boolean;
  /** The hosts that a browser has navigated to without saying who asks. */
  readonly #visited = new LRUCache<string, true>({ max: 1000 });

  constructor(dialer: Dialer, sites: OwnSites | undefined) {
    this.#dialer = dialer;
    this.#isUsersOwn = ({ host, port }) => sites?.hasOwnSite(host, port) ?? false;
  }

  /** The public page for which a browser has made this request, unless it is a top-level navigation. */
  behind(headers: RawHeaders, target: Destination): OriginRequest['publicPage'] {
    // Browsers send the Sec-Fetch headers only over TLS and to loopback, and not with a WebSocket's handshake.
    const site = headerValue(headers, 'sec-fetch-site');
    if (site === 'none' || (site === 'same-origin' && target.ssl) || !isFromBrowser(headers)) return undefined;
    if (site !== undefined && headerValue(headers, 'sec-fetch-dest') === 'document') return undefined;
    if (site === undefined && headerValue(headers, 'upgrade-insecure-requests') !== undefined) {
      this.#visited.set(target.host, true);
      return undefined;
    }
    const origin = headerValue(headers, 'origin');
    const named = origin === undefined || origin === 'null' ? headerValue(headers, 'referer') : origin;
    if (named !== undefined) {
      // Any other scheme is that of an extension or an app.
      const [, secure, authority] = /^http(s?):\/\/([^/?#]+)/i.exec(named) ?? [];
      const page = authority === undefined ? undefined : parseAuthority(authority, secure !== '');
      return page && this.#ifPublic(page);
    }
    // A program that only borrows a browser's User-Agent names no language.
    const mayBeOwn = !origin && (this.#visited.has(target.host) || !headerValue(headers, 'accept-language'));
    if (site === undefined ? mayBeOwn : site !== 'cross-site') return this.#ifPublic(target);
    const { spaces, hasParent } = this.#dialer;
    return hasParent || spaces.hasPublic((page) => !this.#isUsersOwn(page)) ? HIDDEN_PAGE : undefined;
  }

  #ifPublic(page: Destination): OriginRequest['publicPage'] {
    const nameIf = (isPublic: boolean): string | undefined =>
      isPublic && !this.#isUsersOwn(page) ? originOf(page) : undefined;
    const isPublic = this.#dialer.isPublic(page);
    return typeof isPublic === 'boolean' ? nameIf(isPublic) : isPublic.then(nameIf);
  }
}
