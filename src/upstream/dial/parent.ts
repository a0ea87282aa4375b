import type { Socket } from 'node:net';
import { ExplainedError } from '../../http/explained-error.ts';
import { type Destination, defaultPort, hostAndPort, normalHost } from '../../http/hosts.ts';
import { formatFields, HeadCollector, parseResponseHead } from '../../http/http1/head.ts';
import { asError, UsageError } from '../../text/errors.ts';
import { percentDecoded } from '../../text/percent.ts';

const MAX_REPLY_SIZE = 64 * 1024;

/** Undefined when the text is not the URL of an http, https or socks5 proxy. Without a scheme it is http. */
export function parseParentUrl(text: string): { url: URL; address: Destination } | undefined {
  const spelled = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(spelled) ? new URL(spelled) : undefined;
  const host = url && normalHost(url.hostname);
  if (!url || !host || !/^(https?|socks(5h?)?):$/.test(url.protocol)) return undefined;
  const ssl = url.protocol === 'https:';
  const port = Number(url.port) || (url.protocol.startsWith('socks') ? 1080 : defaultPort(ssl));
  return { url, address: { ssl, host, port } };
}

/** A parent proxy, or undefined for a direct connection. */
export type Way = ParentProxy | undefined;

/** A proxy that we go through. */
export class ParentProxy {
  /** The option or the variable that names it. */
  readonly source: string;
  readonly address: Destination;
  /** Its host and port. */
  readonly name: string;
  readonly socks: boolean;
  /** The header to send with each request to an HTTP parent, where it has credentials. */
  readonly credentials: [] | [name: string, value: string];
  readonly #login: { userId: string; password: string };

  constructor(text: string, source: string) {
    const parsed = parseParentUrl(text);
    if (!parsed) {
      throw new UsageError(
        `${source} needs an http, https or socks5 URL, such as http://USER:PASSWORD@proxy.example:3128.${source.startsWith('-') ? ' For a PAC file, write pac+URL.' : ''}`,
      );
    }
    const { url, address } = parsed;
    this.source = source;
    this.socks = url.protocol.startsWith('socks');
    this.address = address;
    this.name = hostAndPort(address.host, address.port);
    this.#login = { userId: percentDecoded(url.username), password: percentDecoded(url.password) };
    const token = Buffer.from(`${this.#login.userId}:${this.#login.password}`).toString('base64');
    this.credentials = url.username || url.password ? ['Proxy-Authorization', `Basic ${token}`] : [];
  }

  /** Turns a connection to the parent into one to `host`. */
  async tunnel(socket: Socket, host: string, port: number): Promise<void> {
    const authority = hostAndPort(host, port);
    try {
      await (this.socks ? this.#askBySocks(socket, { host, port }) : this.#askByHttp(socket, authority));
    } catch (error) {
      throw this.refusal(authority, asError(error).message);
    }
  }

  /** The failure of a dial that timed out before the parent had connected to the origin. */
  silence({ host, port }: Destination): ExplainedError {
    return new ExplainedError(
      504,
      'ETIMEDOUT',
      `The connection to ${hostAndPort(host, port)} through the parent proxy ${this.name} timed out.`,
      `Check ${this.source} and the network or VPN, name the host in NO_PROXY, or allow longer with --connect-timeout.`,
    );
  }

  refusal(authority: string, answer: string): ExplainedError {
    const remedy = /^407|auth/i.test(answer)
      ? `${this.credentials.length > 0 ? 'Check' : 'Give'} its credentials in ${this.source}, as in http://USER:PASSWORD@HOST:PORT.`
      : 'Check that it may reach that host, or name the host in NO_PROXY.';
    const message = `The parent proxy ${this.name} did not connect to ${authority}: ${answer}.`;
    return new ExplainedError(502, 'PARENT_PROXY', message, remedy);
  }

  async #askByHttp(socket: Socket, authority: string): Promise<void> {
    socket.write(`CONNECT ${authority} HTTP/1.1\r\n${formatFields(['Host', authority, ...this.credentials])}\r\n`);
    const collector = new HeadCollector(MAX_REPLY_SIZE);
    for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
      const text = collector.add(chunk);
      if (text === undefined) continue;
      const { status, statusText } = parseResponseHead(text);
      if (status >= 300) throw new Error(`${status} ${statusText}`);
      return socket.unshift(collector.rest);
    }
    throw new Error('it closed the connection');
  }

  async #askBySocks(socket: Socket, destination: { host: string; port: number }): Promise<void> {
    const { SocksClient } = await import('socks');
    const proxy = { ...this.address, ...this.#login, type: 5 } as const;
    await SocksClient.createConnection({ command: 'connect', proxy, destination, existing_socket: socket });
    // A turn after it has connected, the client emits what came with the reply and resumes, whoever listens.
    const early: Buffer[] = [];
    const keep = (chunk: Buffer): number => early.push(chunk);
    socket.on('data', keep);
    await new Promise(setImmediate);
    socket.pause().off('data', keep).unshift(Buffer.concat(early));
  }
}
