import { LRUCache } from 'lru-cache';
import { runChain } from '../chain/chain.ts';
import { mayTakeAll } from '../chain/reach.ts';
import type { Layer, Middleware } from '../chain/types.ts';
import { BodyBudget } from '../exchange/body-budget.ts';
import type { Client, Incoming } from '../exchange/client.ts';
import { Exchange, type ExchangeContext } from '../exchange/exchange.ts';
import { refuse } from '../exchange/failure-page.ts';
import { RecordWriter } from '../exchange/recording.ts';
import { heldUntil } from '../home/holds.ts';
import { ExplainedError } from '../http/explained-error.ts';
import { headerValue, withoutHeaders } from '../http/headers.ts';
import { type HostMap, listedHosts } from '../http/host-pattern.ts';
import { type Destination, hostAndPort, isLoopback, originOf, parseAuthority, unmapped } from '../http/hosts.ts';
import { UsageError } from '../text/errors.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import { TrafficStore } from '../traffic/store.ts';
import type { Limits, PoolOptions } from '../transport/options.ts';
import { reachesListener } from '../upstream/dial/own-address.ts';
import type { Connection, OriginRoute } from '../upstream/types.ts';
import { Upstream } from '../upstream/upstream.ts';
import { Access } from './access.ts';
import { address, badRequest, isOriginForm } from './addressing.ts';
import { PublicPages } from './local-network.ts';
import { Reverse } from './reverse.ts';
import type { EngineHooks, EngineOptions } from './types.ts';

const OWN_HOST = 'mumpsimus.internal';
const NO_LAYERS: readonly Layer[] = [];

const notProxied: Middleware = (_req, res) => {
  res
    .writeHead(404, { 'Content-Type': 'text/plain' })
    .end('This is a Mumpsimus proxy. Set it as the HTTP and HTTPS proxy of a client.\n');
};

function ownLayer(handle: Middleware, name: string): Layer {
  return { handle, source: { name, folder: process.cwd(), hits: 0 } };
}

/** Decides what becomes of each request: a refusal, a tunnel, the proxy's own pages, the chain, or the origin. */
export class Dispatcher {
  readonly options: EngineOptions & Limits & PoolOptions;
  readonly access: Access;
  readonly upstream: Upstream;
  readonly store: TrafficStore;
  /** The web logger's port. */
  ignoredPort: number | undefined;
  readonly hooks: EngineHooks;
  readonly reverse: Reverse | undefined;
  readonly #reverseLayer: Layer | undefined;
  readonly #passthrough: HostMap<true>;
  readonly #recorded: ExchangeContext;
  readonly #unrecorded: ExchangeContext;
  readonly #ownPages: readonly Layer[];
  readonly #offline: Layer | undefined;
  /** By origin, the middleware that has last let a request through to it. */
  readonly #reached = new LRUCache<string, unknown[]>({ max: 1000 });

  constructor(options: EngineOptions & Limits & PoolOptions, hooks: EngineHooks) {
    this.options = options;
    this.access = new Access(options);
    this.upstream = new Upstream(options);
    this.store = new TrafficStore(options, hooks.admit);
    this.hooks = hooks;
    const { reverse, reverseKeepHost, reverseMapHeaders = true, allowHost = [] } = options;
    if (reverse !== undefined) this.reverse = new Reverse(reverse, options);
    else if (reverseKeepHost || !reverseMapHeaders || allowHost.length > 0)
      throw new UsageError('--allow-host, --reverse-keep-host and --no-reverse-map-headers need --reverse URL.');
    if (this.reverse && reverseMapHeaders) this.#reverseLayer = ownLayer(this.reverse.mappingBack(), '--reverse');
    this.#passthrough = listedHosts('--passthrough', options.passthrough);
    const forRules = { maxRuleBody: options.maxRuleBody, bodyBudget: new BodyBudget(options.maxHeldBodies) };
    const publicPages = new PublicPages(this.upstream.dialer, hooks.sites);
    const reached = (route: OriginRoute): void => {
      const passed = route.ssl && this.#layersFor(route).map(({ handle }) => handle);
      if (passed) this.#reached.set(originOf(route), passed);
    };
    if (hooks.report) this.upstream.dialer.warn = (message) => hooks.report?.('warn', message);
    this.#recorded = { store: this.store, upstream: this.upstream, publicPages, reached, ...forRules };
    this.#unrecorded = { ...this.#recorded, store: new TrafficStore({ ...options, maxRecordedBody: 0 }, () => false) };
    this.#ownPages = [ownLayer(hooks.ownPages ?? notProxied, 'mumpsimus')];
    this.#offline = hooks.offline && ownLayer(hooks.offline, '--replay');
  }

  /** Returns the target of a CONNECT that is granted, which the caller answers. */
  handle(incoming: Incoming): Destination | undefined {
    const { client, head, reply, body } = incoming;
    try {
      if (client.remote && !this.access.admits(client.peer.address)) {
        const message = `${client.peer.address} may not use this proxy.`;
        throw new ExplainedError(403, 'NOT_ALLOWED', message, 'Add its network with --allow CIDR.');
      }
      if (head.method === 'CONNECT') return this.#connect(incoming);
      this.exchange(incoming);
    } catch (error) {
      if (!(error instanceof ExplainedError)) throw error;
      const challenge = { 401: 'WWW-Authenticate', 407: 'Proxy-Authenticate' }[error.status];
      body?.resume();
      refuse(reply, error, head.headers, challenge ? [challenge, 'Basic realm="Mumpsimus", charset="UTF-8"'] : []);
    }
    return undefined;
  }

  /** Starts the exchange, or throws an ExplainedError. */
  exchange(incoming: Incoming): Exchange {
    const addressed = address(incoming, this.reverse, this.options.transparent);
    const { route } = addressed;
    const own = route !== this.reverse?.route && this.isOwn(route, incoming.client);
    // A new device fetches the CA before it has been given the password.
    if (this.access.needsLogin && !own && this.#logIn(incoming) === 'authorization') {
      addressed.headers = withoutHeaders(addressed.headers, 'authorization');
    }
    // Some clients repeat the proxy's password inside their tunnel.
    if (this.access.needsLogin && this.access.accepts(headerValue(addressed.headers, 'proxy-authorization')))
      addressed.headers = withoutHeaders(addressed.headers, 'proxy-authorization');
    const ignored = own || this.#isIgnored(route);
    const exchange = new Exchange(incoming, addressed, ignored ? this.#unrecorded : this.#recorded);
    const run = (): void => {
      if (exchange.over) return;
      const layers = own ? this.#ownPages : ignored ? NO_LAYERS : this.#layersFor(route, exchange.record);
      if (layers.length === 0) exchange.pass();
      else runChain(exchange, layers, this.hooks);
    };
    const held = ignored ? undefined : heldUntil(route.host, route.port);
    if (held) void held.then(run);
    else run();
    return exchange;
  }

  /** Where a client that came without CONNECT means to go, when all that is known is the name in its TLS hello. */
  routeOfName(client: Client, host: string): OriginRoute | undefined {
    // Nobody can log in to a connection that is not decrypted.
    const open = this.options.transparent && !this.access.needsLogin && this.access.admits(client.peer.address);
    return open ? { ssl: false, host, port: 443, remote: client.remote } : undefined;
  }

  /** Why TLS to this origin is left alone; undefined when it is to be decrypted. */
  reasonToPass({ host, port }: OriginRoute): string | undefined {
    if (host === OWN_HOST) return undefined;
    if (this.#passthrough.best(host, port)) return 'It is not decrypted, because of --passthrough.';
    const { sites } = this.hooks;
    if (this.options.decrypt !== 'sites' || sites?.hasOwnSite(host, port) || sites?.hasOverride?.(host))
      return undefined;
    return 'It is not decrypted: --decrypt is "sites", and this host has no site file or override.';
  }

  /** Dials the origin for a client that has begun its handshake, where its request will surely be allowed to go there. */
  expect(route: OriginRoute, client: Client, speaksHttp2: boolean): Promise<unknown> | undefined {
    if (this.#offline || !client.socket || this.isOwn(route, client)) return undefined;
    const origin = originOf(route);
    const passed = this.#reached.get(origin);
    const isSure = this.#layersFor(route).every(
      ({ handle }) => passed?.includes(handle) || !mayTakeAll(handle, origin),
    );
    return isSure ? this.upstream.expect(route, speaksHttp2, client.socket) : undefined;
  }

  /** Whether the route ends at this proxy. */
  isOwn({ host, port }: Destination, { socket }: Client): boolean {
    if (host === OWN_HOST) return true;
    if (port !== this.upstream.dialer.listener?.port) return false;
    if (host === unmapped(socket?.localAddress ?? '')) return true;
    return reachesListener(this.upstream.dialer.listener, host, port);
  }

  /** Starts the record of a connection in which no request is seen. */
  recordTunnel(client: Client, route: OriginRoute, scheme: 'https' | 'tcp'): RecordWriter {
    const url = `${scheme}://${hostAndPort(route.host, route.port)}`;
    const { store } = this.#isIgnored(route) ? this.#unrecorded : this.#recorded;
    return new RecordWriter(store, 'tunnel', client, { method: 'CONNECT', url, httpVersion: '1.1', headers: [] });
  }

  async dial(route: OriginRoute, opening?: string): Promise<Connection> {
    if (route.host === OWN_HOST) throw badRequest(`${OWN_HOST} serves only HTTP and HTTPS.`);
    if (this.#offline && !this.hooks.partlyOffline && !this.#isIgnored(route)) {
      throw new ExplainedError(502, 'OFFLINE', 'A tunnel cannot be replayed, and --replay uses no network.');
    }
    return this.upstream.tunnel(route, opening);
  }

  #connect(incoming: Incoming): Destination {
    const { head, reply } = incoming;
    if (!reply.detach) throw badRequest('CONNECT is not served over HTTP/2.', 'Use HTTP/1.1 to talk to the proxy.');
    const destination = parseAuthority(head.target, true);
    if (!destination) throw badRequest(`${JSON.stringify(head.target.slice(0, 200))} is not a host and a port.`);
    if (this.access.needsLogin) this.#logIn(incoming);
    return destination;
  }

  /** Returns the name of the header that held the credentials. A client that knows of no proxy uses the origin's. */
  #logIn({ client, head }: Incoming): string | undefined {
    if (client.tunnel || !client.socket) return undefined;
    const asOrigin = head.method !== 'CONNECT' && isOriginForm(head.target);
    const name = asOrigin ? 'authorization' : 'proxy-authorization';
    if (this.access.accepts(headerValue(head.headers, name))) return name;
    throw new ExplainedError(
      asOrigin ? 401 : 407,
      'LOGIN_NEEDED',
      'This proxy needs a user and a password.',
      'Give those that --auth names.',
    );
  }

  #isIgnored({ host, port }: Destination): boolean {
    return port === this.ignoredPort && isLoopback(host);
  }

  #layersFor(route: OriginRoute, record?: ExchangeRecord): readonly Layer[] {
    let layers = this.hooks.sites?.layersFor(route.host, route.port, record) ?? NO_LAYERS;
    if (this.#reverseLayer && route === this.reverse?.route) layers = [this.#reverseLayer, ...layers];
    return this.#offline ? [...layers, this.#offline] : layers;
  }
}
