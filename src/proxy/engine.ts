import { once } from 'node:events';
import net, { type AddressInfo, type Socket } from 'node:net';
import type { Exchange } from '../exchange/exchange.ts';
import { hostAndPort, isLoopback, normalHost, unmapped } from '../http/hosts.ts';
import { freeDescriptors } from '../text/descriptors.ts';
import { UserError } from '../text/errors.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { noop } from '../transport/body.ts';
import { flushAll } from '../transport/flush.ts';
import { withDefaults } from '../transport/options.ts';
import type { PoolStatus } from '../upstream/status.ts';
import { Apps } from './apps/apps.ts';
import { Connections } from './connections.ts';
import { Dispatcher } from './dispatcher.ts';
import { incomingOf } from './own-request.ts';
import { Presence, shed } from './presence.ts';
import type { EngineHooks, EngineOptions, OwnRequest } from './types.ts';

const BACKLOG = 4096;
/** Descriptors that are kept free for origins, lookups and files. */
const RESERVE = 16;
const ROOM_CHECK = 500;

/** The proxy: a listening port, and all that lives behind it. The daemon and the library each wrap one. */
export class Engine {
  readonly store: TrafficStore;
  readonly #dispatcher: Dispatcher;
  readonly #presences = new Set<Presence>();
  /** Made when the proxy starts to listen, since it needs the CA. */
  #connections: Connections | undefined;
  readonly #server: net.Server;
  /** Exchanges without a client, which nothing else would end at `close`. */
  readonly #ownExchanges = new Set<Exchange>();
  #apps: Apps | undefined;
  #roomCheck: NodeJS.Timeout | undefined;

  constructor(options: EngineOptions, hooks: EngineHooks) {
    this.#dispatcher = new Dispatcher(withDefaults(options), hooks);
    this.store = this.#dispatcher.store;
    this.#dispatcher.upstream.dialer.makeRoom = () => this.#makeRoom();
    const tcp = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: 60_000 };
    this.#server = net.createServer(tcp, (socket) => this.#accept(socket));
  }

  get port(): number {
    return this.#address.port;
  }

  /** Where a client on this machine reaches the proxy. */
  get url(): string {
    const { address, port } = this.#address;
    return `http://${hostAndPort(address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address, port)}`;
  }

  get #address(): AddressInfo {
    const { listener } = this.#dispatcher.upstream.dialer;
    if (!listener) throw new UserError('The proxy is not listening yet. Await its listen() first.');
    return listener;
  }

  async listen(port: number, host = '127.0.0.1'): Promise<void> {
    const address = normalHost(host) ?? host;
    const { access, hooks, reverse, upstream } = this.#dispatcher;
    access.checkListener(address);
    this.#connections = new Connections(this.#dispatcher, await hooks.authority());
    await once(this.#server.listen({ port, host: address, backlog: BACKLOG }), 'listening');
    upstream.dialer.listener = this.#server.address() as AddressInfo;
    reverse?.guard.admit(address);
    if (hooks.findsApps) this.#apps = new Apps(this.port);
    this.#server.on('error', (error) => hooks.report?.('error', `A client could not be accepted: ${error.message}.`));
  }

  poolStatus(): PoolStatus {
    return this.#dispatcher.upstream.status();
  }

  /** Traffic to this port on loopback, the web logger's, is never scripted or recorded. */
  ignorePort(port: number): void {
    this.#dispatcher.ignoredPort = port;
  }

  /** Sends a request through the sites to its origin, and returns the id of its record. */
  send(request: OwnRequest): number {
    const exchange = this.#dispatcher.exchange(incomingOf(request));
    for (const each of this.#ownExchanges) if (each.over) this.#ownExchanges.delete(each);
    this.#ownExchanges.add(exchange);
    return exchange.record.id;
  }

  /** Ends every connection. Afterwards nothing of the proxy keeps the process alive. */
  async close(): Promise<void> {
    this.#server.close();
    clearTimeout(this.#roomCheck);
    await this.#connections?.close();
    flushAll();
    for (const exchange of this.#ownExchanges) exchange.incoming.reply.onLeave();
    const close = ({ socket }: Presence): Promise<unknown> =>
      new Promise((closed) => socket.once('close', closed).destroy());
    await Promise.all(Array.from(this.#presences, close));
    this.#dispatcher.upstream.close();
    await new Promise(setImmediate);
  }

  #accept(socket: Socket): void {
    const { remoteAddress, remotePort = 0 } = socket;
    if (remoteAddress === undefined) {
      socket.destroy();
      return;
    }
    this.#makeRoom();
    const address = unmapped(remoteAddress);
    const remote = !isLoopback(address);
    const app = !remote || remoteAddress === socket.localAddress ? this.#apps?.behind(socket) : undefined;
    const client = { socket, peer: { address, port: remotePort }, remote, app };
    const presence = new Presence(socket, this.#dispatcher.options.headTimeout);
    this.#presences.add(presence);
    socket.on('error', noop).on('close', () => this.#presences.delete(presence));
    this.#connections?.serve(socket, client, presence);
  }

  /** With no descriptor left, Node drops new clients without a word. So connections that do nothing give theirs up. */
  #makeRoom(): void {
    if (freeDescriptors(RESERVE, { roughly: true }) >= RESERVE || shed(this.#presences, RESERVE) > 0) return;
    this.#dispatcher.upstream.closeIdle();
    // New clients are spared for a moment, and with a full table no later one comes to have them closed.
    clearTimeout(this.#roomCheck);
    this.#roomCheck = setTimeout(() => this.#makeRoom(), ROOM_CHECK).unref();
    if (freeDescriptors(1) > 0) return;
    this.#dispatcher.hooks.report?.(
      'error',
      'Out of file descriptors: new connections fail until others close. Raise the limit with "ulimit -n".',
    );
  }
}
