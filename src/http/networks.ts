import { BlockList, isIP } from 'node:net';

/** A set of IP networks. */
export class Networks {
  readonly #list = new BlockList();

  /** Adds an address, or a network in CIDR notation. Returns false when the text is neither. */
  add(cidr: string): boolean {
    const [, address = '', bits] = /^\[?([^/\]]+)\]?(?:\/(\d{1,3}))?$/.exec(cidr) ?? [];
    const family = isIP(address);
    const most = family === 4 ? 32 : 128;
    if (!family || Number(bits ?? most) > most) return false;
    this.#list.addSubnet(address, Number(bits ?? most), family === 4 ? 'ipv4' : 'ipv6');
    return true;
  }

  has(address: string): boolean {
    const family = isIP(address);
    return family !== 0 && this.#list.check(address, family === 4 ? 'ipv4' : 'ipv6');
  }
}
