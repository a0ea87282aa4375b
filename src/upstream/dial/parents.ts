import fs from 'node:fs';
import type { AddressInfo } from 'node:net';
import { pathToFileURL } from 'node:url';
import { LRUCache } from 'lru-cache';
import { HostMap, parseHostPattern } from '../../http/host-pattern.ts';
import { type Destination, isLoopback } from '../../http/hosts.ts';
import { addressInHostsFile } from '../../http/hosts-file.ts';
import { Networks } from '../../http/networks.ts';
import { UsageError } from '../../text/errors.ts';
import type { NetworkOptions } from '../../transport/options.ts';
import type { OriginRoute } from '../types.ts';
import type { Connect } from './download.ts';
import { reachesListener } from './own-address.ts';
import type { Pac } from './pac.ts';
import { ParentProxy, parseParentUrl, type Way } from './parent.ts';

export type Scheme = 'http' | 'https';

/** The variables that can name a proxy for a scheme, in the order in which curl heeds them. */
export function proxyVariables(scheme: Scheme): string[] {
  const names = [`${scheme}_proxy`, 'all_proxy'].flatMap((name) => [name, name.toUpperCase()]);
  return names.filter((name) => process.env[name]?.trim());
}

/** Reads `NO_PROXY`, which lists the origins that no parent is to serve. */
function readExemptions(): (origin: Destination) => boolean {
  const hosts = new HostMap<true>();
  const networks = new Networks();
  // A desktop's list may also hold `<local>`, for every name without a dot, and patterns such as `intra*`.
  const names: RegExp[] = [];
  for (const entry of (process.env.no_proxy || process.env.NO_PROXY || '').split(/[\s,]+/)) {
    const pattern = networks.add(entry) ? undefined : parseHostPattern(entry);
    if (pattern) hosts.add(pattern, true);
    if (entry === '<local>') names.push(/^[^.:]+$/);
    else if (/^[\w.*-]+$/.test(entry) && entry.includes('*'))
      names.push(new RegExp(`^${entry.replaceAll('.', '\\.').replace(/\*+/g, '.*')}$`, 'i'));
  }
  return ({ host, port }) => hosts.best(host, port) || networks.has(host) || names.some((name) => name.test(host));
}

function meansLoopback(name: string): boolean {
  return isLoopback(name) || isLoopback(addressInHostsFile(name) ?? '');
}

/** The PAC file that `--upstream-proxy` names: by `pac+URL`, or by a URL or path that ends in .pac or .dat. */
function pacUrlIn(text: string): URL | undefined {
  if (!/^pac\+|^(?:file:|https?:\/\/[^/]+\/.*\.(?:pac|dat)(?:\?|$))/i.test(text) && !/^[^@]*\.(?:pac|dat)$/i.test(text))
    return undefined;
  const place = text.replace(/^pac\+/i, '');
  const url = /^(?:https?|file):/i.test(place) && URL.canParse(place) ? new URL(place) : pathToFileURL(place);
  if (url.protocol === 'file:' && !fs.existsSync(url))
    throw new UsageError(
      `--upstream-proxy: there is no PAC file at ${place}. Give its path, or pac+http://HOST/proxy.pac.`,
    );
  return url;
}

/** Decides which parent proxy, if any, is the way to an origin. */
export class Parents {
  readonly #byScheme: Record<Scheme, ParentProxy | undefined>;
  readonly #fromShell: boolean;
  readonly #isExempt = readExemptions();
  readonly #loadPac: (() => Promise<Pac>) | undefined;
  #pac: Promise<Pac> | undefined;
  /** Parents that could not be reached. As in browsers, they are tried last for five minutes. */
  readonly #down = new LRUCache<string, true>({ max: 100, ttl: 300_000 });

  /** `connect` and `warn` serve to fetch a PAC file. */
  constructor(options: NetworkOptions, connect: Connect, warn: (message: string) => void) {
    const { upstreamProxy, shellProxy = {} } = options;
    const pacUrl = upstreamProxy ? pacUrlIn(upstreamProxy) : undefined;
    this.#loadPac = pacUrl && (() => import('./pac.ts').then(({ Pac }) => new Pac(pacUrl, connect, warn)));
    const given = upstreamProxy && !pacUrl ? new ParentProxy(upstreamProxy, '--upstream-proxy') : undefined;
    const named = (variable?: string): ParentProxy | undefined =>
      variable ? new ParentProxy(process.env[variable]?.trim() ?? '', variable) : undefined;
    this.#byScheme = { http: given ?? named(shellProxy.http), https: given ?? named(shellProxy.https) };
    this.#fromShell = !given;
  }

  /** `name` is the name or address that would be connected to. */
  choose(scheme: Scheme, route: OriginRoute, name: string): ParentProxy | undefined {
    const parent = this.#byScheme[scheme];
    if (!parent || this.#isExempt(route)) return undefined;
    // A shell often names the company's proxy without exempting localhost, which means another machine there.
    const keepLoopback = route.mapped || (this.#fromShell && !isLoopback(parent.address.host));
    return keepLoopback && meansLoopback(name) ? undefined : parent;
  }

  /** All the ways to an origin, in the order in which to try them. */
  async waysTo(scheme: Scheme, route: OriginRoute, name: string): Promise<Way[]> {
    if (!this.#loadPac) return [this.choose(scheme, route, name)];
    if (meansLoopback(name) || this.#isExempt(route)) return [undefined];
    this.#pac ??= this.#loadPac();
    const ways = await (await this.#pac).waysTo({ ...route, ssl: scheme === 'https' });
    const isDown = (way: Way): number => Number(way !== undefined && this.#down.has(way.name));
    return ways.sort((a, b) => isDown(a) - isDown(b));
  }

  unreachable(parent: ParentProxy): void {
    this.#down.set(parent.name, true);
  }

  networkChanged(): void {
    this.#down.clear();
    void this.#pac?.then((pac) => pac.forget());
  }

  /** The variable that names a proxy which other programs would use for this origin, though we do not. */
  unusedVariable(scheme: Scheme, route: OriginRoute, listener: AddressInfo | undefined): string | undefined {
    const [variable] = proxyVariables(scheme);
    if (!variable || this.#byScheme[scheme] || this.#loadPac || this.#isExempt(route)) return undefined;
    const text = process.env[variable]?.trim() ?? '';
    const address = parseParentUrl(text)?.address;
    if (!address || text === process.env.MUMPSIMUS_PROXY) return undefined;
    return reachesListener(listener, address.host, address.port) ? undefined : variable;
  }
}
