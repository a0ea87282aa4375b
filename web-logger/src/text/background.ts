import type { Jobs } from './worker.ts';
import workerUrl from './worker.ts?worker&url';

interface TrustedTypes {
  createPolicy(name: string, rules: { createScriptURL(): string }): { createScriptURL(url: string): string };
}

const PATIENCE = 20_000;

// The page's one Trusted Types policy can make this one URL.
const { trustedTypes } = window as { trustedTypes?: TrustedTypes };
const script = trustedTypes?.createPolicy('worker', { createScriptURL: () => workerUrl }).createScriptURL('');

/** Runs a job in a worker of its own, so that no body can freeze the page and any job can be stopped. */
export function inBackground<Name extends keyof Jobs>(
  signal: AbortSignal,
  name: Name,
  ...args: Parameters<Jobs[Name]>
): Promise<ReturnType<Jobs[Name]>> {
  signal.throwIfAborted();
  const worker = new Worker(script ?? workerUrl);
  const stop = AbortSignal.any([signal, AbortSignal.timeout(PATIENCE)]);
  return new Promise<ReturnType<Jobs[Name]>>((resolve, reject) => {
    stop.onabort = () => reject(new Error('It took too long, and was stopped.'));
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = ({ message }) => reject(new Error(message || 'The page is out of date. Reload it.'));
    worker.postMessage({ name, args });
  }).finally(() => worker.terminate());
}
