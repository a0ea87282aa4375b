// A browser opens several connections to a new host, and drops the spare ones once one of them speaks HTTP/2. That
// looks just like a client that rejects our certificate without an alert. Its other handshakes tell the two apart.
import { LRUCache } from 'lru-cache';

/** In milliseconds: how long a finished handshake vouches for its siblings. */
const RECENT = 10_000;

/** The handshakes of one client for one host. */
export class Siblings {
  #unfinished = 0;
  #acceptedAt = Number.NEGATIVE_INFINITY;

  begin(): void {
    this.#unfinished++;
  }

  succeed(): void {
    this.#unfinished--;
    this.#acceptedAt = performance.now();
  }

  /** Returns whether it may have been a spare. If all of them fail, the last was none. */
  fail(): boolean {
    return --this.#unfinished > 0 || performance.now() - this.#acceptedAt < RECENT;
  }
}

export class SiblingHandshakes {
  readonly #byClient = new LRUCache<string, Siblings>({ max: 256 });

  /** Programs on one machine share an address, but seldom their cipher suites. */
  begin(address: string, suites: number[], host: string): Siblings {
    const key = `${address} ${host} ${suites}`;
    const siblings = this.#byClient.get(key) ?? new Siblings();
    this.#byClient.set(key, siblings);
    siblings.begin();
    return siblings;
  }
}
