import type { ClientRequestArgs } from 'node:http';
import type { Socket } from 'node:net';
import AgentKeepAlive from 'agentkeepalive';
import type { PoolOptions } from '../../http/options.ts';
import type { Connection } from '../types.ts';

/** What an HTTP/1 call hears of its connection. */
export interface SocketListener {
  onData(chunk: Buffer): void;
  onEnd(): void;
}

/** A pooled connection, and the call that it carries. */
export interface PooledSocket extends Connection {
  listener?: SocketListener | undefined;
  uses: number;
  /** Listens to the socket for as long as it is in the pool. */
  onData(chunk: Buffer): void;
}

type Created = (error: Error | null, socket?: Socket) => void;
type InitSocket = (socket: Socket, options: ClientRequestArgs) => void;

/**
 * A server that answers an upload early often closes at once. The write that then fails would destroy the socket
 * with the answer still unread, so write errors are dropped, and the reading side reports the loss.
 */
function outliveWriteErrors(socket: Socket): void {
  const { _write: write, _writev: writev } = socket;
  socket._write = (chunk, encoding, done) => write.call(socket, chunk, encoding, () => done());
  socket._writev = (chunks, done) => writev?.call(socket, chunks, () => done());
}

/** The HTTP/1 connections to one origin: agentkeepalive's pool, filled by our own dial. */
export class Http1Pool extends AgentKeepAlive.HttpAgent {
  /** Every open connection. */
  readonly lines = new Map<Socket, PooledSocket>();
  readonly idleTimeout: number;
  readonly #dial: () => Promise<Connection>;
  readonly #onClose: () => void;
  #spare: Connection | undefined;

  constructor({ idleTimeout, connectionLifetime }: PoolOptions, dial: () => Promise<Connection>, onClose: () => void) {
    // Silence during an exchange is the transfer's business, since it alone knows when the client causes it.
    super({ timeout: 0, freeSocketTimeout: idleTimeout, socketActiveTTL: connectionLifetime, maxFreeSockets: 1024 });
    this.idleTimeout = idleTimeout;
    this.#dial = dial;
    this.#onClose = onClose;
  }

  get idle(): number {
    return this.freeSockets[this.getName()]?.length ?? 0;
  }

  /** Lends a connection that is already open to the request that `send` makes. */
  offer(connection: Connection, send: () => void): void {
    this.#spare = connection;
    send();
    this.#spare?.socket.destroy();
    this.#spare = undefined;
  }

  /** When one idle connection has gone stale, the others, which are older, have too. */
  dropIdle(): void {
    for (const socket of [...(this.freeSockets[this.getName()] ?? [])]) socket.destroy();
  }

  /** Takes a connection out of the pool, to carry another protocol. */
  release(pooled: PooledSocket): void {
    pooled.socket.off('data', pooled.onData).emit('agentRemove');
    this.lines.delete(pooled.socket);
    this.#onClose();
  }

  override getName(): string {
    return 'origin';
  }

  override createConnection(options: ClientRequestArgs, callback?: unknown): Socket {
    const created = callback as Created;
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare) return this.#adopt(spare, options);
    this.#dial().then((connection) => created(null, this.#adopt(connection, options)), created);
    // An agent may return nothing and call back later, which its types do not say.
    return undefined as unknown as Socket;
  }

  #adopt(connection: Connection, options: ClientRequestArgs): Socket {
    const { socket } = connection;
    // Bytes that nobody asked for could be taken for the next response.
    const onData = (chunk: Buffer): void => void (pooled.listener ? pooled.listener.onData(chunk) : socket.destroy());
    const pooled: PooledSocket = { ...connection, uses: 0, onData };
    this.lines.set(socket, pooled);
    // Node writes some heads in the socket's default encoding, and a header's characters are bytes.
    socket.setDefaultEncoding('latin1');
    outliveWriteErrors(socket);
    socket.on('data', onData).resume();
    socket.on('end', () => pooled.listener?.onEnd());
    socket.on('close', () => this.lines.delete(socket) && this.#onClose());
    const init = Reflect.get(this, AgentKeepAlive.constants.INIT_SOCKET as symbol) as InitSocket;
    init.call(this, socket, options);
    return socket;
  }
}
