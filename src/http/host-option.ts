import { UsageError } from '../text/errors.ts';
import { HostMap, parseHostPattern } from './host-pattern.ts';

/** The values of an option that is given by HOST, such as `--resolve`. */
export function valuesByHost<Value>(flag: string, entries: Iterable<[string, Value]>): HostMap<Value> {
  const map = new HostMap<Value>();
  for (const [text, value] of entries) {
    const pattern = parseHostPattern(text);
    if (!pattern) {
      throw new UsageError(
        `${flag}: "${text}" is not a host. Write one as example.com or localhost@3000, or * for all.`,
      );
    }
    map.add(pattern, value);
  }
  return map;
}

/** The hosts of an option that lists them, such as `--insecure`. */
export function listedHosts(flag: string, hosts: string | string[] = []): HostMap<true> {
  return valuesByHost(
    flag,
    [hosts]
      .flat()
      .flatMap((list) => list.split(/\s*,\s*/))
      .map((host) => [host, true] as const satisfies [string, true]),
  );
}
