import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { loadOrCreateToken } from '../../home/token.ts';
import { daemonsOf } from '../../setup/running.ts';
import { UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import type { Settings } from '../options/settings.ts';

/** In milliseconds. A search may read all of history. */
const DEADLINE = 600_000;

export type Secrets = 'mask' | 'keep';
type Query = Record<string, string | number | undefined>;

/** Calls the web logger's API of a running daemon. */
export class LoggerClient {
  readonly secrets: Secrets;
  /** The web logger's `host:port`. */
  readonly address: string;
  readonly headers: { authorization: string };

  private constructor(port: number, token: string, secrets: Secrets) {
    this.secrets = secrets;
    this.address = `127.0.0.1:${port}`;
    this.headers = { authorization: `Bearer ${token}` };
  }

  /** Throws a UserError where the home has no daemon with a web logger. */
  static async find(settings: Settings, secrets: Secrets = 'mask'): Promise<LoggerClient> {
    const { home, flags } = settings;
    const [daemon] = await daemonsOf(settings);
    if (!daemon || (flags.port && daemon.port !== flags.port)) {
      const where = `the home ${home.dir}${flags.port ? ` on port ${flags.port}` : ''}`;
      throw new UserError(`No proxy is running for ${where}. Start it with \`mumpsimus\`, or give its --home.`);
    }
    if (!daemon.loggerPort)
      throw new UserError('The proxy runs without its web logger, which serves the traffic. Leave out --no-logger.');
    return new LoggerClient(daemon.loggerPort, loadOrCreateToken(home), secrets);
  }

  /** The exchange's page in the web logger. */
  linkTo(id: number): string {
    return `http://${this.address}/#exchange=${id}`;
  }

  async get<Answer>(route: string, query: Query = {}): Promise<Answer> {
    return JSON.parse(String(await this.bytes(route, query)));
  }

  bytes(route: string, query: Query = {}): Promise<Buffer> {
    const given = Object.entries({ secrets: this.secrets, ...query }).filter(([, value]) => value !== undefined);
    return this.#call('GET', `${route}?${new URLSearchParams(given as [string, string][])}`);
  }

  async send<Answer>(method: 'POST' | 'PUT' | 'DELETE', route: string, value?: object): Promise<Answer> {
    return JSON.parse(String(await this.#call(method, route, JSON.stringify(value))) || '{}');
  }

  async #call(method: string, route: string, body?: string): Promise<Buffer> {
    const options = { method, headers: this.headers, agent: false, signal: AbortSignal.timeout(DEADLINE) };
    const request = http.request(`http://${this.address}/api/${route}`, options);
    let response: http.IncomingMessage;
    let bytes: Buffer;
    try {
      [response] = await once(request.end(body), 'response');
      bytes = await buffer(response);
    } catch (error) {
      throw new UserError(`The proxy did not answer: ${reasonOf(error)}. Is it still running?`);
    }
    if (Number(response.statusCode) < 300) return bytes;
    throw new UserError(JSON.parse(String(bytes)).error);
  }
}
