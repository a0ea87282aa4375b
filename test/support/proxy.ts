import { createProxy } from 'mumpsimus';
import { expect, onTestFinished, vi } from 'vitest';
import { identity } from './origins.ts';

/** A listening proxy in this process that trusts the test origins, and closes when its test ends. */
export async function startProxy(middleware = [], options = {}) {
  const proxy = createProxy({ upstreamCa: identity.cert, ...options });
  for (const each of [middleware].flat()) proxy.use(each);
  await proxy.listen(0);
  onTestFinished(() => proxy.close());
  return proxy;
}

/** The record of the latest exchange that matches the filter, once it has finished. */
export async function finished(proxy, filter = '') {
  const latest = () => proxy.traffic.list(filter).at(-1);
  await vi.waitFor(() => expect(latest()?.state).toMatch(/done|failed/), { timeout: 10_000, interval: 5 });
  return latest();
}
