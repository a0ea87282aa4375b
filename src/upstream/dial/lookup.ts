// Looks names up with the system's resolver, which alone knows the hosts file, search domains, mDNS and a VPN's DNS.
import type { LookupAddress } from 'node:dns';
import dns from 'node:dns/promises';
import { setTimeout as sleep } from 'node:timers/promises';

/** Node runs two lookups at a time in a process, and cannot cancel one. So two that hang would block all others. */
const SLOTS = 2;
/** In milliseconds: how long a lookup waits for a slot, before a helper process is asked too. */
const PATIENCE = 100;

const pending = new Map<string, Promise<LookupAddress[]>>();
let running = 0;
/** When a slot last came free, or a free one was taken. */
let movedAt = 0;

function lookUpHere(name: string): Promise<LookupAddress[]> {
  if (running++ < SLOTS) movedAt = performance.now();
  return dns.lookup(name, { all: true }).finally(() => {
    running--;
    movedAt = performance.now();
  });
}

async function lookUpInHelper(name: string): Promise<LookupAddress[] | undefined> {
  return (await import('./lookup-helper.ts')).ask(name);
}

async function lookUpInTurn(name: string): Promise<LookupAddress[]> {
  if (running < SLOTS) return lookUpHere(name);
  if (performance.now() - movedAt > PATIENCE) return (await lookUpInHelper(name)) ?? lookUpHere(name);
  const here = lookUpHere(name);
  const found = await Promise.race([here, sleep(PATIENCE, undefined, { ref: false })]);
  return found ?? Promise.race([here, lookUpInHelper(name).then((elsewhere) => elsewhere ?? here)]);
}

/** While this is true the process cannot exit, since Node waits for its lookups. */
export function isLookingUp(): boolean {
  return running > 0;
}

/** A name's addresses, in the order that the system prefers. Callers that ask at the same time share one lookup. */
export async function lookUp(name: string): Promise<string[]> {
  const found = pending.get(name) ?? lookUpInTurn(name).finally(() => pending.delete(name));
  pending.set(name, found);
  return (await found).map(({ address }) => address);
}
