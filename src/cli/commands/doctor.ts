import fs from 'node:fs';
import { checkCa } from '../../setup/doctor/ca.ts';
import { type Finding, ok, problem, warning } from '../../setup/doctor/finding.ts';
import { checkHome } from '../../setup/doctor/home.ts';
import { daemonsOf, probe, type RunningDaemon } from '../../setup/running.ts';
import { readSwitched } from '../../system/background.ts';
import { undoScript } from '../../system/undo.ts';
import { printable } from '../../text/printable.ts';
import { PORT_OWNERS, type PortKey, portProblem, sharedPortProblem } from '../daemon/ports.ts';
import { checkSites } from '../daemon/rehearsal.ts';
import type { Settings } from '../options/settings.ts';
import { paint } from '../terminal.ts';

const COLORS = { ok: 'green', warning: 'yellow', problem: 'red' } as const;
const INDENT = ' '.repeat(9);

/** `mumpsimus doctor`. It changes nothing. A warning alone leaves the exit status at 0. */
export async function doctorCommand(settings: Settings): Promise<number> {
  const counts = { ok: 0, warning: 0, problem: 0 };
  const ofHome = [checkHome, checkCa].map((check) => () => check(settings.home));
  for (const check of [checkNode, checkSystem, checkPorts, ...ofHome, checkSites]) {
    for (const finding of await check(settings)) {
      counts[finding.level]++;
      process.stdout.write(format(finding));
    }
  }
  const counted = (level: Finding['level']): string =>
    `${counts[level] || 'no'} ${level}${counts[level] === 1 ? '' : 's'}`;
  process.stdout.write(`\nFound ${counted('problem')} and ${counted('warning')}.\n`);
  return counts.problem > 0 ? 1 : 0;
}

function format({ level, text, fix }: Finding): string {
  const label = paint(COLORS[level], level.padEnd(INDENT.length));
  const steps = fix.map((line, index) => `${INDENT}${index === 0 ? 'Fix: ' : '     '}${printable(line)}\n`);
  return `${label}${printable(text)}\n${steps.join('')}`;
}

function checkNode(): Finding[] {
  if (!process.versions.node.startsWith('20.')) return [];
  const text = 'Node 20 is past its end of life, and drops an HTTP/2 header whose value starts or ends with a space.';
  return [warning(text, 'Install Node 22.15 or later.')];
}

async function checkSystem(): Promise<Finding[]> {
  const switched = readSwitched();
  if (switched && (await probe(switched.daemon)))
    return [ok('`mumpsimus on` is in force. `mumpsimus status` says more.')];
  const text = 'The daemon of `mumpsimus on` has ended, and the proxy settings have not been put back.';
  return fs.existsSync(undoScript()) ? [problem(text, 'Run `mumpsimus off`.')] : [];
}

async function checkPorts(settings: Settings): Promise<Finding[]> {
  const shared = sharedPortProblem(settings);
  if (shared) return [shared];
  const daemons = await daemonsOf(settings);
  const keys: PortKey[] = settings.logger ? ['port', 'loggerPort'] : ['port'];
  const elsewhere = daemons
    .filter((daemon) => daemon.port !== settings.port)
    .map((daemon) => ok(`A proxy of this home is running on port ${daemon.port} (process ${daemon.pid}).`));
  return [...(await Promise.all(keys.map((key) => checkPort(key, settings, daemons)))), ...elsewhere];
}

async function checkPort(key: PortKey, settings: Settings, daemons: RunningDaemon[]): Promise<Finding> {
  const owner = PORT_OWNERS[key];
  const port = settings[key];
  const running = daemons.find((daemon) => daemon[key] === port);
  if (running) return ok(`The ${owner} is running on port ${port} (process ${running.pid}).`);
  const free = port === 0 ? `The ${owner} picks a free port.` : `The ${owner}'s port ${port} is free.`;
  return (await portProblem(key, settings)) ?? ok(free);
}
