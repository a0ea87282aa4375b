import type { AddressInfo } from 'node:net';
import { isLoopback } from '../../http/hosts.ts';
import { addressInHostsFile } from '../../http/hosts-file.ts';
import type { NetworkOptions } from '../../http/options.ts';
import type { OriginRoute } from '../types.ts';
import { reachesListener } from './own-address.ts';
import { ParentProxy, parseParentUrl } from './parent.ts';

export type Scheme = 'http' | 'https';

/** The variables that can name a proxy for a scheme, in the order in which curl heeds them. */
export function proxyVariables(scheme: Scheme): string[] {
  const names = [`${scheme}_proxy`, 'all_proxy'].flatMap((name) => [name, name.toUpperCase()]);
  return names.filter((name) => process.env[name]?.trim());
}

function meansLoopback(name: string): boolean {
  return isLoopback(name) || isLoopback(addressInHostsFile(name) ?? '');
}

/** Decides which parent proxy, if any, is the way to an origin. */
export class Parents {
  readonly #byScheme: Record<Scheme, ParentProxy | undefined>;
  readonly #fromShell: boolean;

  constructor({ upstreamProxy, shellProxy = {} }: NetworkOptions) {
    const given = upstreamProxy ? new ParentProxy(upstreamProxy, '--upstream-proxy') : undefined;
    const named = (variable?: string): ParentProxy | undefined =>
      variable ? new ParentProxy(process.env[variable]?.trim() ?? '', variable) : undefined;
    this.#byScheme = { http: given ?? named(shellProxy.http), https: given ?? named(shellProxy.https) };
    this.#fromShell = !given;
  }

  /** `name` is the name or address that would be connected to. */
  choose(scheme: Scheme, route: OriginRoute, name: string): ParentProxy | undefined {
    const parent = this.#byScheme[scheme];
    if (!parent?.serves(route)) return undefined;
    // A shell often names the company's proxy without exempting localhost, which means another machine there.
    const keepLoopback = route.mapped || (this.#fromShell && !isLoopback(parent.address.host));
    return keepLoopback && meansLoopback(name) ? undefined : parent;
  }

  /** The variable that names a proxy which other programs would use for this origin, though we do not. */
  unusedVariable(scheme: Scheme, route: OriginRoute, listener: AddressInfo | undefined): string | undefined {
    const [variable] = proxyVariables(scheme);
    if (!variable || this.#byScheme[scheme]) return undefined;
    const text = process.env[variable]?.trim() ?? '';
    const address = parseParentUrl(text)?.address;
    if (!address || text === process.env.MUMPSIMUS_PROXY || reachesListener(listener, address.host, address.port))
      return undefined;
    return new ParentProxy(text, variable).serves(route) ? variable : undefined;
  }
}
