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

const isText = (value: unknown): boolean => typeof value === 'string';
const areTexts = (value: unknown): boolean => [value].flat().every(isText);

const WANTED: [keys: (keyof CreateProxyOptions)[], description: string, isValid: (value: unknown) => boolean][] = [
  [
    ['insecure', 'http1Only', 'tls12Only', 'passthrough', 'allowHost'],
    "a host or an array of hosts, or '*' for all",
    areTexts,
  ],
  [['upstreamProxy'], 'a URL as a string', (value) => !value || isText(value)],
  [
    ['resolve'],
    "an object such as { 'example.com': '127.0.0.1' }",
    (value) => !Array.isArray(value) || value.length === 0,
  ],
];

/** Throws for an option of the wrong kind, and warns of an unknown one. */
export function checkOptions(options: CreateProxyOptions): void {
  for (const [keys, description, isValid] of WANTED) {
    const wrong = keys.find((key) => options[key] !== undefined && !isValid(options[key]));
    if (wrong) throw new TypeError(`${wrong} must be ${description}.`);
  }
  for (const key of Object.keys(options)) {
    if (KNOWN.includes(key)) continue;
    const advice = key === 'port' || key === 'host' ? ' Give it to listen(port, host).' : suggestion(key, KNOWN);
    warnOfMisuse(`createProxy() ignores the option ${key}.${advice}`);
  }
}
