import { isIP } from 'node:net';
import { type HostPattern, parseHostPattern } from '../http/host-pattern.ts';
import { hostAndPort } from '../http/hosts.ts';

export const EXTENSIONS = ['.ts', '.mts', '.cts', '.js', '.mjs', '.cjs', '.coffee'];

const SCRIPT = /\.(?:[cm]?[jt]s|coffee)$/i;
/** Shared modules, type declarations, and what editors keep beside a file that is open. */
const NO_SITE = /^[._#~]|\.d\.[cm]?ts$|^flycheck_|_flymake\.\w+$/i;
/** A URL's scheme, as it looks once a shell, an editor or a file system has had the slashes. */
const SCHEME = /^(?:http|ws)s?(?!-[a-z\d])(?:[-:_\uff1a\uf03a\u2215\uff0f]|%3a|%2f)+/i;
const BARE_HOST = /^(?:default|localhost|.+\.(?:com|org|net|io|dev|app|test|localhost))(?:@\d+)?$/i;

export interface Problem {
  cause: string;
  fix: string;
}

/** What a name in the sites folder means: a site, an attempt at one, or nothing to us. */
export type Naming = { pattern: HostPattern } | { problem: Problem } | undefined;

export function isScriptName(name: string): boolean {
  return SCRIPT.test(name);
}

export function readFileName(name: string): Naming {
  if (NO_SITE.test(name)) return undefined;
  if (!SCRIPT.test(name)) {
    if (BARE_HOST.test(name)) return misnamed('it has no extension', `${name}.ts`);
    if (/\.[jt]sx$/i.test(name)) return misnamed('JSX is not supported', name.slice(0, -1));
    const plain = name.replace(/\.txt$/i, '');
    return SCRIPT.test(plain) ? misnamed('its name ends in .txt', plain) : undefined;
  }
  const stem = name.replace(SCRIPT, '');
  const extension = name.slice(stem.length);
  if (SCHEME.test(stem)) {
    const meant = patternOf(/^[^_%/?#]*/.exec(stem.replace(SCHEME, '').replace(/%3a/gi, ':'))?.[0] ?? '');
    return misnamed('it is named after a URL, not a host', meant && stemOf(meant) + extension);
  }
  if (SCRIPT.test(stem) && stem.replace(SCRIPT, '').includes('.')) {
    return misnamed('it has two extensions', stem.replace(SCRIPT, extension));
  }
  const pattern = patternOf(stem);
  return pattern ? { pattern } : misnamed(`"${stem}" is not a host`);
}

/** Saving to `sites/https://example.com.ts` makes a folder called `https:`. */
export function readFolderName(name: string): Naming {
  if (!/^(?:http|ws)s?:$/i.test(name)) return undefined;
  const cause = 'The files in this folder do not run: they are named after a URL, not a host';
  const fix = 'Move each into the sites folder, named like example.com.ts, and remove this folder';
  return { problem: { cause, fix } };
}

/** Reads a file's name without its extension. Windows allows no colon in a name, so `[--1]` stands for `[::1]`. */
export function patternOf(stem: string): HostPattern | undefined {
  const withColons = stem.replace(/^\[.*\]/, (address) => address.replaceAll('-', ':'));
  const pattern = parseHostPattern(withColons.replace(/^default(?=$|[@:]\d+$)/i, '*'));
  return pattern && (isIP(pattern.host) || /^(?:\*|[\w-]+(?:\.[\w-]+)*)$/.test(pattern.host)) ? pattern : undefined;
}

/** The name of a pattern's file, without the extension. */
export function stemOf({ host, port }: HostPattern): string {
  const name = host === '*' ? 'default' : host.includes(':') ? `[${host.replaceAll(':', '-')}]` : host;
  return port ? `${name}@${port}` : name;
}

export function describePattern({ host, port }: HostPattern): string {
  return port ? hostAndPort(host, port) : host;
}

function misnamed(reason: string, rightName?: string): Naming {
  const fix = rightName
    ? `Rename it to ${rightName}`
    : 'Name it like example.com.ts or localhost@3000.ts, or start its name with _ if it is not a site';
  return { problem: { cause: `This file does not run: ${reason}`, fix } };
}
