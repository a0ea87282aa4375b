import { once } from 'node:events';
import { createServer, type IncomingMessage, ServerResponse } from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { checkCaller, checkHost } from './access.ts';
import type { apiOf } from './api.ts';
import { maskerFor } from './call.ts';
import { servePage } from './page.ts';
import { Refusal, refuse } from './reply.ts';
import type { Source } from './source.ts';
import { announcePauses } from './unattended.ts';

export interface LoggerOptions extends Source {
  port: number;
  token: string;
  /** Gets one line of untrusted text for the terminal. */
  warn(message: string): void;
}

/** Serves the web logger on 127.0.0.1. The API and the stream are loaded when someone first asks for them. */
export async function startLogger(options: LoggerOptions): Promise<{ port: number; close(): void }> {
  const { port, token, warn, ...source } = options;
  const upgraded = new Set<Duplex>();
  let api: Promise<ReturnType<typeof apiOf>> | undefined;

  function urlOf(req: IncomingMessage): URL {
    if (!req.url?.startsWith('/'))
      throw new Refusal(400, `This is the web logger. The proxy is at ${source.engine.url}.`);
    checkHost(req);
    return new URL(`http://localhost${req.url}`);
  }

  async function serve(req: IncomingMessage, res: ServerResponse): Promise<void> {
    const url = urlOf(req);
    if (!/^\/api(\/|$)/.test(url.pathname)) return servePage(req, res, url.pathname);
    checkCaller(req, token);
    api ??= import('./api.ts').then((module) => module.apiOf(source));
    await (await api)(req, res, url);
  }

  async function upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): Promise<void> {
    const url = urlOf(req);
    checkCaller(req, token);
    if (url.pathname !== '/api/stream') throw new Refusal(404, 'The only WebSocket is /api/stream.');
    const { handshakes, serveViewer } = await import('./stream.ts');
    const masker = await maskerFor({ url, store: source.engine.store });
    handshakes.handleUpgrade(req, socket, head, (viewer) => serveViewer(viewer, source, masker));
    if (url.searchParams.get('viewer') !== 'no') attend(socket);
  }

  const server = createServer({ maxHeaderSize: 256 * 1024 }, (req, res) => {
    serve(req, res).catch((error) => refuse(res, error));
  });
  const onUpgrade = (req: IncomingMessage, socket: Socket, head: Buffer): void => {
    upgraded.add(socket);
    socket.on('close', () => upgraded.delete(socket)).on('error', () => socket.destroy());
    upgrade(req, socket, head).catch((error) => {
      const res = new ServerResponse(req).setHeader('connection', 'close').on('finish', () => socket.destroySoon());
      res.assignSocket(socket);
      refuse(res, error);
    });
  };
  server.on('upgrade', onUpgrade).on('connect', onUpgrade);
  await once(server.listen(port, '127.0.0.1'), 'listening');
  // A failed accept, as with a full file table, costs that one connection.
  server.on('error', () => {});

  const bound = (server.address() as AddressInfo).port;
  source.engine.ignorePort(bound);
  const attend = announcePauses(source.engine.store, bound, warn);
  return {
    port: bound,
    close() {
      server.close().closeAllConnections();
      for (const socket of upgraded) socket.destroy();
    },
  };
}
