import { warnOfMisuse } from '../chain/faults.ts';
import { DEFAULTS } from '../http/options.ts';
import { suggestion } from '../text/suggest.ts';
import type { CreateProxyOptions } from './proxy.ts';

/** The type fails to compile when an option is missing here. */
const WITHOUT_DEFAULT: Record<Exclude<keyof CreateProxyOptions, keyof typeof DEFAULTS | 'shellProxy'>, true> = {
  allow: true,
  allowHost: true,
  auth: true,
  ca: true,
  clientCert: true,
  har: true,
  http1Only: true,
  insecure: true,
  passthrough: true,
  replay: true,
  replayIgnore: true,
  replayMiss: true,
  replayPace: true,
  resolve: true,
  reverse: true,
  reverseKeepHost: true,
  reverseMapHeaders: true,
  sites: true,
  tls12Only: true,
  transparent: true,
  upstreamCa: true,
  upstreamProxy: true,
};

const KNOWN = Object.keys({ ...DEFAULTS, ...WITHOUT_DEFAULT });

export function warnOfUnknownOptions(options: CreateProxyOptions): void {
  for (const key of Object.keys(options)) {
    if (KNOWN.includes(key)) continue;
    const advice = key === 'port' || key === 'host' ? ' Give it to listen(port, host).' : suggestion(key, KNOWN);
    warnOfMisuse(`createProxy() ignores the option ${key}.${advice}`);
  }
}
