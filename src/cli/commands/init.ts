import path from 'node:path';
import { createAtomic } from '../../home/atomic.ts';
import { makeHome, writingInHome } from '../../home/paths.ts';
import type { HostPattern } from '../../http/host-pattern.ts';
import { isLoopback } from '../../http/hosts.ts';
import { shellWord } from '../../setup/programs.ts';
import { listEntries } from '../../sites/listing.ts';
import { describePattern, isScriptName, patternOf, readFileName, stemOf } from '../../sites/names.ts';
import { UsageError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import type { Settings } from '../options/settings.ts';
import { editorConfig, starterSite } from './init/files.ts';
import { giveSchema } from './init/schema.ts';

/** `mumpsimus init`. It overwrites nothing that a user has written, so it is safe to run again. */
export async function initCommand({ home, flags }: Settings, host = 'example.com'): Promise<void> {
  const pattern = readHost(host);
  const stem = stemOf(pattern);
  makeHome(home);
  const existing = listEntries(home.sites, []).find((entry) => entry.pattern && stemOf(entry.pattern) === stem);
  const site = existing?.file ?? path.join(home.sites, `${stem}.ts`);
  const create = (file: string, content: string): string => {
    const made = writingInHome(file, () => createAtomic(file, content));
    return `${made ? 'Created' : 'Kept   '} ${printable(file)}`;
  };
  const lines = [create(site, starterSite(pattern)), create(path.join(home.dir, 'tsconfig.json'), editorConfig())];
  lines.push(...giveSchema(home).map(printable));

  const scheme = /^(https?):/i.exec(host)?.[1] ?? (isLoopback(pattern.host) ? 'http' : 'https');
  const url = `${scheme}://${describePattern(pattern).replace('*', 'example.com')}/`;
  const command = ['mumpsimus', 'browser', ...(flags.home ? ['--home', home.dir] : []), url];
  lines.push('', 'Open the site through the proxy, then edit its file, save and reload:');
  process.stdout.write(`${lines.join('\n')}\n  ${command.map(shellWord).join(' ')}\n`);
}

/** People paste a URL, or type the file's name, as readily as a host. */
function readHost(text: string): HostPattern {
  const authority = text
    .trim()
    .replace(/^(?:http|ws)s?:\/\/(?:[^/@]*@)?/i, '')
    .replace(/[/?#].*/s, '');
  const isFileName = isScriptName(authority) && authority.indexOf('.') < authority.lastIndexOf('.');
  const pattern = patternOf(isFileName ? path.parse(authority).name : authority);
  const naming = pattern && readFileName(`${stemOf(pattern)}.ts`);
  if (naming && 'pattern' in naming && !/^\.+\/|^\/|^(?!(?:http|ws)s?:)\w+:\/\//i.test(text)) return naming.pattern;
  throw new UsageError(`"${text}" is not a host. Give one such as example.com or localhost:3000, or default for all.`);
}
