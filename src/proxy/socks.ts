// The server's side of SOCKS5 (RFC 1928), with its login by user and password (RFC 1929).
import type { Socket } from 'node:net';
import { normalHost, unmapped } from '../http/hosts.ts';
import type { Access } from './access.ts';

const VERSION = 5;
const METHOD = { none: 0, password: 2, refused: 0xff };
const CONNECT = 1;
const ADDRESS = { ipv4: 1, name: 3, ipv6: 4 };
const REPLY = { granted: 0, failed: 1, badCommand: 7, badAddressType: 8 };
const LOGIN_VERSION = 1;
const SOCKS4_REFUSAL = Buffer.of(0, 0x5b, 0, 0, 0, 0, 0, 0);

export interface SocksTarget {
  host: string;
  port: number;
}

/** What one message of the client's leads to. */
export interface SocksStep {
  /** How many bytes the message had. */
  used: number;
  answer: Buffer;
  /** The handshake is over, and the client is refused for this reason. */
  refusal?: string;
  /** The handshake is over, and the tunnel is open. */
  target?: SocksTarget;
}

/** No address is bound yet when the client is answered, so the reply names none. */
function reply(code: number): Buffer {
  return Buffer.of(VERSION, code, 0, ADDRESS.ipv4, 0, 0, 0, 0, 0, 0);
}

function hostIn(type: number, address: Buffer): string | undefined {
  if (type === ADDRESS.ipv4) return address.join('.');
  const text = type === ADDRESS.name ? address.toString() : address.toString('hex').replace(/.{4}(?!$)/g, '$&:');
  const host = normalHost(text);
  return host && unmapped(host);
}

/** One client's handshake, without its socket. */
export class SocksHandshake {
  readonly #access: Pick<Access, 'needsLogin' | 'acceptsLogin'>;
  readonly #admitted: boolean;
  #expected: 'greeting' | 'login' | 'request' = 'greeting';

  constructor(access: Pick<Access, 'needsLogin' | 'acceptsLogin'>, admitted: boolean) {
    this.#access = access;
    this.#admitted = admitted;
  }

  /** Reads the message at the start of `bytes`. Undefined while it is incomplete; none has over 513 bytes. */
  read(bytes: Buffer): SocksStep | undefined {
    if (bytes.length < 2) return undefined;
    if (this.#expected === 'login') return this.#readLogin(bytes);
    if (bytes[0] !== VERSION) return { used: 1, answer: SOCKS4_REFUSAL, refusal: 'it does not speak version 5' };
    return this.#expected === 'greeting' ? this.#readGreeting(bytes) : this.#readRequest(bytes);
  }

  #readGreeting(bytes: Buffer): SocksStep | undefined {
    const used = 2 + bytes.readUInt8(1);
    if (bytes.length < used) return undefined;
    const refused = (refusal: string): SocksStep => ({ used, answer: Buffer.of(VERSION, METHOD.refused), refusal });
    if (!this.#admitted) return refused('its address is not in --allow');
    // A client that insists on a password is served without --auth too, as one over HTTP is.
    const ours = this.#access.needsLogin ? [METHOD.password] : [METHOD.none, METHOD.password];
    const method = ours.find((each) => bytes.subarray(2, used).includes(each));
    if (method === undefined)
      return refused(this.#access.needsLogin ? 'it gave no password for --auth' : 'it offers no login method of ours');
    this.#expected = method === METHOD.password ? 'login' : 'request';
    return { used, answer: Buffer.of(VERSION, method) };
  }

  #readLogin(bytes: Buffer): SocksStep | undefined {
    const userEnd = 2 + bytes.readUInt8(1);
    const used = userEnd + 1 + (bytes[userEnd] ?? 0);
    if (bytes.length < used) return undefined;
    const login = Buffer.concat([bytes.subarray(2, userEnd), Buffer.from(':'), bytes.subarray(userEnd + 1, used)]);
    if (bytes[0] !== LOGIN_VERSION || !this.#access.acceptsLogin(login))
      return { used, answer: Buffer.of(LOGIN_VERSION, 1), refusal: 'its user or password is not that of --auth' };
    this.#expected = 'request';
    return { used, answer: Buffer.of(LOGIN_VERSION, 0) };
  }

  #readRequest(bytes: Buffer): SocksStep | undefined {
    if (bytes.length < 5) return undefined;
    const type = bytes.readUInt8(3);
    const size = { [ADDRESS.ipv4]: 4, [ADDRESS.name]: bytes.readUInt8(4), [ADDRESS.ipv6]: 16 }[type];
    if (size === undefined) return { used: 4, answer: reply(REPLY.badAddressType), refusal: 'it names no host' };
    const start = type === ADDRESS.name ? 5 : 4;
    const used = start + size + 2;
    if (bytes.length < used) return undefined;
    if (bytes[1] !== CONNECT)
      return { used, answer: reply(REPLY.badCommand), refusal: 'it asks for UDP or BIND, and only CONNECT is served' };
    const host = hostIn(type, bytes.subarray(start, start + size));
    const port = bytes.readUInt16BE(used - 2);
    if (!host || port === 0) return { used, answer: reply(REPLY.failed), refusal: 'it names no host and port' };
    return { used, answer: reply(REPLY.granted), target: { host, port } };
  }
}

/** Runs the handshake on a socket. When `opened` is called, the socket is paused and holds what followed. */
export function serveSocks(
  socket: Socket,
  handshake: SocksHandshake,
  opened: (target: SocksTarget) => void,
  refused: (reason: string) => void,
): void {
  let bytes: Buffer = Buffer.alloc(0);
  const onEnd = (): void => socket.destroySoon();

  function onData(chunk: Buffer): void {
    bytes = Buffer.concat([bytes, chunk]);
    for (let step = handshake.read(bytes); step; step = handshake.read(bytes)) {
      bytes = bytes.subarray(step.used);
      socket.write(step.answer);
      if (step.refusal) {
        socket.off('data', onData).destroySoon();
        refused(step.refusal);
        return;
      }
      if (step.target) {
        socket.pause().off('data', onData).off('end', onEnd).unshift(bytes);
        opened(step.target);
        return;
      }
    }
  }

  socket.on('data', onData).on('end', onEnd).resume();
}
