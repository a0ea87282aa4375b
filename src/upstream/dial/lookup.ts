// Looks names up with the system's resolver, which alone knows the hosts file, search domains, mDNS and a VPN's DNS.
import type { LookupAddress } from 'node:dns';
import dns from 'node:dns/promises';
import { lookUpInHelper } from './lookup-helper.ts';

/** Node runs two lookups at a time in a process, and cannot cancel one. So two that hang would block all others. */
const SLOTS = 2;
/** In milliseconds: how long after a slot was last taken a lookup stops waiting, and goes to a helper process. */
const PATIENCE = 100;

const pending = new Map<string, Promise<LookupAddress[]>>();
/** The lookups that wait for a slot, oldest first. */
const waiting = new Set<() => void>();
let running = 0;
let lastStart = 0;

async function lookUpHere(name: string): Promise<LookupAddress[]> {
  running++;
  lastStart = performance.now();
  try {
    return await dns.lookup(name, { all: true });
  } finally {
    running--;
    const [next] = waiting;
    if (running < SLOTS) next?.();
  }
}

async function lookUpElsewhere(name: string): Promise<LookupAddress[]> {
  return (await lookUpInHelper(name)) ?? lookUpHere(name);
}

function lookUpInTurn(name: string): Promise<LookupAddress[]> {
  if (running < SLOTS) return lookUpHere(name);
  const patience = lastStart + PATIENCE - performance.now();
  if (patience <= 0) return lookUpElsewhere(name);
  return new Promise((resolve) => {
    const timer = setTimeout(() => {
      waiting.delete(takeSlot);
      resolve(lookUpElsewhere(name));
    }, patience);
    const takeSlot = (): void => {
      waiting.delete(takeSlot);
      clearTimeout(timer);
      resolve(lookUpHere(name));
    };
    waiting.add(takeSlot);
  });
}

/** While this is true the process cannot exit, since Node waits for its lookups. */
export function isLookingUp(): boolean {
  return running > 0;
}

/** A name's addresses, in the order that the system prefers. Callers that ask at the same time share one lookup. */
export function lookUp(name: string): Promise<LookupAddress[]> {
  let found = pending.get(name);
  if (!found) {
    found = lookUpInTurn(name).finally(() => pending.delete(name));
    pending.set(name, found);
  }
  return found;
}
