// A proxy auto-config file, by which a company sends each host its own way. Its code comes from the network, so it
// runs in QuickJS, compiled to WebAssembly, where it can reach only the functions that it is given.
import fs from 'node:fs/promises';
import { createRequire } from 'node:module';
import { isIP } from 'node:net';
import { sandbox } from 'pac-resolver';
import { QuickJS } from 'quickjs-wasi';
import { ExplainedError } from '../../http/explained-error.ts';
import { type Destination, originOf, ownAddresses } from '../../http/hosts.ts';
import { Networks } from '../../http/networks.ts';
import { asError } from '../../text/errors.ts';
import { decodeTextFile } from '../../text/saved-text.ts';
import { noop } from '../../transport/body.ts';
import { type Connect, download } from './download.ts';
import { lookUp } from './lookup.ts';
import { ParentProxy, type Way } from './parent.ts';

const MAX_SIZE = 2 * 1024 * 1024;
const MAX_LOOKUPS = 20;
const MAX_MEMORY = 64 * 1024 * 1024;
/** In milliseconds: for the download, and for the script to run. */
const [DOWNLOAD_TIME, RUN_TIME] = [10_000, 500];
/** In milliseconds: how long a file is kept, and how long a failure to get or run it. */
const [KEEP_TIME, RETRY_TIME] = [300_000, 10_000];
const SCHEMES: Record<string, string> = {
  PROXY: 'http',
  HTTP: 'http',
  HTTPS: 'https',
  SOCKS: 'socks5',
  SOCKS5: 'socks5',
};

type FindProxy = (url: string, host: string) => Promise<unknown>;

const isIPv4 = (address: string): boolean => !address.includes(':');
const bitsOf = (address: string): number => address.split('.').reduce((bits, part) => (bits << 8) | Number(part), 0);
const outward = (): string[] => ownAddresses().flatMap((each) => (each.internal ? [] : each.address));

/** In place of the library's functions that wait for the network. Those that end in Ex are Microsoft's, for IPv6. */
function networkFunctions(addressesOf: (host: string) => string[]): Record<string, (...args: string[]) => unknown> {
  return {
    alert: noop,
    dnsResolve: (host) => addressesOf(host).find(isIPv4) ?? null,
    dnsResolveEx: (host) => addressesOf(host).join(';'),
    isResolvable: (host) => addressesOf(host).some(isIPv4),
    isResolvableEx: (host) => addressesOf(host).length > 0,
    isInNet: (host, network, mask) =>
      addressesOf(host).some((each) => isIPv4(each) && !((bitsOf(each) ^ bitsOf(network)) & bitsOf(mask))),
    isInNetEx(address, cidr) {
      const network = new Networks();
      return network.add(cidr) && network.has(address);
    },
    myIpAddress: () => outward().find(isIPv4) ?? '127.0.0.1',
    myIpAddressEx: () => outward().join(';'),
  };
}

/** A script cannot wait for a lookup. So as in Chrome, it is run again once the name that it asked for is known. */
async function compile(code: string): Promise<FindProxy> {
  let run = { deadline: 0, known: new Map<string, string[]>(), missing: '' };
  const wasm = await fs.readFile(createRequire(import.meta.url).resolve('quickjs-wasi/quickjs.wasm'));
  const vm = await QuickJS.create({
    wasm,
    memoryLimit: MAX_MEMORY,
    interruptHandler: () => performance.now() > run.deadline,
  });
  const functions = networkFunctions((host) => {
    const addresses = isIP(host) ? [host] : host ? run.known.get(host) : [];
    if (!addresses) run.missing ||= host;
    return addresses ?? [];
  });
  for (const [name, call] of Object.entries<(...args: never[]) => unknown>({ ...sandbox, ...functions })) {
    const handle = vm.newFunction(name, (...args) =>
      vm.hostToHandle(call(...args.map((arg) => vm.dump(arg) as never))),
    );
    vm.setProp(vm.global, name, handle);
  }
  const evaluate = async (text: string): Promise<unknown> => {
    for (const known = new Map<string, string[]>(); known.size <= MAX_LOOKUPS; ) {
      run = { deadline: performance.now() + RUN_TIME, known, missing: '' };
      try {
        const result = vm.evalCode(text, 'proxy.pac').consume((handle) => vm.dump(handle));
        if (!run.missing) return result;
      } catch (error) {
        if (!run.missing) throw error;
      }
      known.set(run.missing, await lookUp(run.missing).catch(() => []));
    }
    throw new Error(`it looks up more than ${MAX_LOOKUPS} names`);
  };
  await evaluate(`${code}\n;undefined`);
  return (url, host) =>
    evaluate(`String((this.FindProxyForURLEx || FindProxyForURL)(...${JSON.stringify([url, host])}) || 'DIRECT')`);
}

export class Pac {
  readonly #url: URL;
  /** From the file's URL. It is for the proxies that the file names. */
  readonly #login: string;
  readonly #connect: Connect;
  readonly #warn: (message: string) => void;
  #script: Promise<FindProxy> | undefined;
  #goodUntil = 0;
  #warning = '';

  constructor(url: URL, connect: Connect, warn: (message: string) => void) {
    this.#login = url.username || url.password ? `${url.username}:${url.password}@` : '';
    this.#url = Object.assign(new URL(url), { username: '', password: '' });
    this.#connect = connect;
    this.#warn = warn;
  }

  /** The ways to an origin, in the order in which to try them. */
  async waysTo(origin: Destination): Promise<Way[]> {
    if (!this.#script || Date.now() > this.#goodUntil) {
      this.#goodUntil = Date.now() + KEEP_TIME;
      this.#script = this.#load();
    }
    try {
      const answer = await (await this.#script)(`${originOf(origin)}/`, origin.host);
      return this.#waysIn(String(answer));
    } catch (error) {
      this.#retrySoon();
      const message = `The PAC file ${this.#url} gave no way to ${origin.host}: ${asError(error).message.slice(0, 300)}.`;
      throw new ExplainedError(502, 'PAC_FAILED', message, 'Fix the file, or name a proxy in --upstream-proxy.');
    }
  }

  /** Another network may have another file. */
  forget(): void {
    this.#script = undefined;
  }

  #retrySoon(): void {
    this.#goodUntil = Math.min(this.#goodUntil, Date.now() + RETRY_TIME);
  }

  async #load(): Promise<FindProxy> {
    if (this.#url.protocol === 'file:') return compile(decodeTextFile(await fs.readFile(this.#url)));
    let code: string;
    try {
      code = decodeTextFile(await download(this.#url, this.#connect, MAX_SIZE, AbortSignal.timeout(DOWNLOAD_TIME)));
      // A hotel's network answers every request with its login page.
      if (/^\s*</.test(code)) throw new Error('a web page came in its place');
    } catch (error) {
      // Away from the company's network its file is out of reach, and browsers then go direct too.
      const warning = `The PAC file ${this.#url} cannot be fetched, so requests go direct: ${asError(error).message}`;
      if (warning !== this.#warning) this.#warn(warning);
      this.#warning = warning;
      this.#retrySoon();
      return async () => 'DIRECT';
    }
    this.#warning = '';
    return compile(code);
  }

  #waysIn(answer: string): Way[] {
    const ways = answer.split(';').flatMap((entry): Way[] => {
      const [kind = '', address] = entry.trim().split(/\s+/);
      const scheme = SCHEMES[kind.toUpperCase()];
      if (kind.toUpperCase() === 'DIRECT') return [undefined];
      return scheme && address ? [new ParentProxy(`${scheme}://${this.#login}${address}`, '--upstream-proxy')] : [];
    });
    if (ways.length === 0) throw new Error(`"${answer}" names no HTTP, HTTPS or SOCKS5 proxy, and is not DIRECT`);
    return ways;
  }
}
