import type { Layer, Layers, Middleware, Source } from '../chain/types.ts';
import { parseFilter } from '../filter/filter.ts';
import { pausing } from '../helpers/breakpoint.ts';
import { network } from '../helpers/network.ts';
import { noCache } from '../helpers/no-cache.ts';
import type { Overrides } from '../overrides/overrides.ts';
import type { Sites } from '../sites/sites.ts';
import { UserError } from '../text/errors.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { Breakpoint, Switches } from './protocol.ts';

function check({ filter, on }: Breakpoint): void {
  const { needs } = parseFilter(filter);
  if (on === 'response' || needs === 'request' || needs === 'sent') return;
  throw new UserError(`"${filter}" asks about the response, so it cannot pause a request. Let it pause the response.`);
}

/** One middleware for all the breakpoints of a side, so that an exchange which several match pauses once. */
function pausingAt(side: Breakpoint['on'], breakpoints: Breakpoint[]): Middleware[] {
  const filters = breakpoints.filter(({ on }) => on === side).map(({ filter }) => filter.trim());
  if (filters.length === 0) return [];
  if (filters.includes('')) return [pausing(side)];
  return [pausing(side, filters.length === 1 ? filters[0] : filters.map((filter) => `(${filter})`).join(' or '))];
}

/** The breakpoints and switches that are set in the web logger. They run first, then overrides, then site files. */
export class Controls implements Layers {
  readonly #sites: Sites;
  readonly #overrides: Overrides | undefined;
  readonly #source: Source = { name: 'web logger', folder: process.cwd(), hits: 0 };
  readonly #subscribers = new Set<() => void>();
  #layers: Layer[] = [];
  /** The middleware of the network's switch, which holds the state of its link. */
  #link: Middleware | undefined;
  breakpoints: Breakpoint[] = [];
  switches: Switches = { noCache: false, network: null };

  constructor(sites: Sites, overrides?: Overrides) {
    this.#overrides = overrides;
    this.#sites = sites;
  }

  layersFor(host: string, port: number, record?: ExchangeRecord): readonly Layer[] {
    const layers = this.#sites.layersFor(host, port);
    const overrides = record && this.#overrides?.layersFor(record);
    return this.#layers.length > 0 || overrides?.length ? [...this.#layers, ...(overrides ?? []), ...layers] : layers;
  }

  hasOwnSite(host: string, port: number): boolean {
    return this.#sites.hasOwnSite(host, port);
  }

  hasOverride(host: string): boolean {
    return this.#overrides?.namesHost(host) ?? false;
  }

  /** Throws a UserError for a bad filter, and then the old ones stay. What is paused already stays paused. */
  setBreakpoints(breakpoints: Breakpoint[]): void {
    breakpoints.forEach(check);
    this.#update(breakpoints);
  }

  /** A switch that is not given stays as it is. */
  setSwitches(given: Partial<Switches>): void {
    this.switches = { ...this.switches, ...given };
    if (given.network !== undefined) this.#link = given.network ? network(given.network) : undefined;
    this.#update();
  }

  /** Calls back after each change. Returns the function that ends this. */
  subscribe(onChange: () => void): () => void {
    this.#subscribers.add(onChange);
    return () => this.#subscribers.delete(onChange);
  }

  #update(breakpoints = this.breakpoints): void {
    const pauses = [...pausingAt('request', breakpoints), ...pausingAt('response', breakpoints)];
    this.breakpoints = breakpoints;
    const handles = [...pauses, this.switches.noCache && noCache(), this.#link];
    this.#layers = handles.flatMap((handle) => (handle ? [{ handle, source: this.#source }] : []));
    for (const onChange of this.#subscribers) onChange();
  }
}
