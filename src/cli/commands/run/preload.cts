// Loaded into every Node process under `mumpsimus run`, because Node itself ignores the proxy variables.
// It is CommonJS, since `--import` would change how the program's own entry point is loaded.
import type { Agent, ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';

const http: typeof import('node:http') = require('node:http');
const https: typeof import('node:https') = require('node:https');
const net: typeof import('node:net') = require('node:net');

type Connected = (error: Error | null, socket?: Duplex) => void;
type Target = ClientRequestArgs & { socket?: Duplex };
type Connecting = { createConnection(target: Target, connected?: Connected): Duplex | undefined };

interface Proxy {
  host: string;
  port: number;
  authorization?: string;
}

function openTunnel(proxy: Proxy, { host, port }: Target, connected: Connected): void {
  const authority = `${host?.includes(':') ? `[${host}]` : (host ?? 'localhost')}:${port}`;
  const headers = { host: authority, ...(proxy.authorization && { 'proxy-authorization': proxy.authorization }) };
  const createConnection = (): Duplex => net.connect({ host: proxy.host, port: proxy.port, noDelay: true });
  http
    .request({ method: 'CONNECT', path: authority, headers, createConnection })
    .on('connect', ({ statusCode }, socket) => {
      if (statusCode === 200) return connected(null, socket);
      socket.destroy();
      connected(new Error(`Mumpsimus answered ${statusCode} when it was asked for ${authority}`));
    })
    .on('error', connected)
    .end();
}

/** Node 24 drops a connected socket on which bytes wait when a request takes it, even those of a handshake. */
function afterHandshake(socket: Duplex, connected: Connected): void {
  socket.once('error', connected).once('secureConnect', () => connected(null, socket.off('error', connected)));
}

/** Changes the class and not the global agent, since most HTTP libraries make agents of their own. */
function tunnelAll(proxy: Proxy, agents: Agent, secure: boolean): void {
  const prototype = agents as unknown as Connecting;
  const direct = prototype.createConnection;
  prototype.createConnection = function createConnection(target, connected) {
    // A library that reads the proxy variables itself is already on its way to the proxy.
    const toProxy = target?.host === proxy.host && Number(target.port) === proxy.port;
    if (typeof connected !== 'function' || toProxy || target.socketPath || target.socket) {
      return direct.call(this, target, connected);
    }
    openTunnel(proxy, target, (error, socket) => {
      if (!socket || !secure) return connected(error, socket);
      try {
        afterHandshake(direct.call(this, { ...target, socket }) as Duplex, connected);
      } catch (thrown) {
        socket.destroy();
        connected(thrown as Error);
      }
    });
    return undefined;
  };
}

function install(url: URL): void {
  const login = url.username && decodeURIComponent(`${url.username}:${url.password}`);
  const authorization = login ? `Basic ${Buffer.from(login).toString('base64')}` : undefined;
  const proxy = { host: url.hostname.replace(/^\[|\]$/g, ''), port: Number(url.port || 80), authorization };
  tunnelAll(proxy, http.Agent.prototype, false);
  tunnelAll(proxy, https.Agent.prototype, true);
  if (typeof fetch !== 'function') return;
  const { ProxyAgent, setGlobalDispatcher }: typeof import('undici') = require('undici');
  setGlobalDispatcher(new ProxyAgent({ uri: url.origin, token: authorization }));
}

// A program may clear or change the variable for a child of its own, and leave NODE_OPTIONS as it is.
if (/^http:\/\/./.test(process.env.HTTPS_PROXY ?? '')) install(new URL(process.env.HTTPS_PROXY as string));
