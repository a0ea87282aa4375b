import { printable } from '../../text/printable.ts';
import type { Settings } from '../options/settings.ts';
import { paint } from '../terminal.ts';
import { checkCa } from './doctor/ca.ts';
import type { Finding } from './doctor/finding.ts';
import { checkHome } from './doctor/home.ts';
import { checkPorts } from './doctor/ports.ts';
import { checkSites } from './doctor/sites.ts';

const COLORS = { ok: 'green', warning: 'yellow', problem: 'red' } as const;
const INDENT = ' '.repeat(9);

/** `mumpsimus doctor`. It changes nothing. A warning alone leaves the exit status at 0. */
export async function doctorCommand(settings: Settings): Promise<number> {
  const findings: Finding[] = [];
  for (const check of [checkPorts, checkHome, checkCa, checkSites]) {
    for (const finding of await check(settings)) {
      findings.push(finding);
      process.stdout.write(format(finding));
    }
  }
  const count = (level: Finding['level']): number => findings.filter((finding) => finding.level === level).length;
  const counted = (level: Finding['level']): string =>
    `${count(level) || 'no'} ${level}${count(level) === 1 ? '' : 's'}`;
  process.stdout.write(`\nFound ${counted('problem')} and ${counted('warning')}.\n`);
  return count('problem') > 0 ? 1 : 0;
}

function format({ level, text, fix = [] }: Finding): string {
  const label = paint(COLORS[level], level.padEnd(INDENT.length));
  const steps = fix.map((line, index) => `${INDENT}${index === 0 ? 'Fix: ' : '     '}${printable(line)}\n`);
  return `${label}${printable(text)}\n${steps.join('')}`;
}
