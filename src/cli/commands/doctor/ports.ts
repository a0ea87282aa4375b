import { once } from 'node:events';
import net from 'node:net';
import { codeOf } from '../../../text/errors.ts';
import { reasonOf } from '../../../text/reason.ts';
import { daemonsOf, type RunningDaemon } from '../../daemon/running.ts';
import type { Settings } from '../../options/settings.ts';
import { flagName } from '../../options/table.ts';
import { type Finding, ok, problem } from './finding.ts';

export async function checkPorts(settings: Settings): Promise<Finding[]> {
  const { port, loggerPort, logger } = settings;
  if (logger && port !== 0 && port === loggerPort) {
    return [problem(`The proxy and the web logger both want port ${port}.`, 'Change --port or --logger-port.')];
  }
  const daemons = await daemonsOf(settings);
  const keys = logger ? (['port', 'loggerPort'] as const) : (['port'] as const);
  const elsewhere = daemons
    .filter((daemon) => daemon.port !== port)
    .map((daemon) => ok(`A proxy of this home is running on port ${daemon.port} (process ${daemon.pid}).`));
  return [...(await Promise.all(keys.map((key) => checkPort(key, settings, daemons)))), ...elsewhere];
}

async function checkPort(key: 'port' | 'loggerPort', settings: Settings, daemons: RunningDaemon[]): Promise<Finding> {
  const [owner, host] = key === 'port' ? ['proxy', settings.host] : ['web logger', '127.0.0.1'];
  const port = settings[key];
  const subject = `The ${owner}'s port ${port}`;
  const running = daemons.find((daemon) => daemon[key] === port);
  if (running) return ok(`The ${owner} is running on port ${port} (process ${running.pid}).`);
  const another = `another with --${flagName(key)}, or with "${key}" in ${settings.home.config}`;
  try {
    const server = net.createServer().listen(port, host);
    await once(server, 'listening');
    await once(server.close(), 'close');
    return ok(port === 0 ? `The ${owner} picks a free port.` : `${subject} is free.`);
  } catch (error) {
    if (codeOf(error) === 'EADDRINUSE') {
      const find = process.platform === 'win32' ? `netstat -ano | findstr :${port}` : `lsof -i :${port}`;
      return problem(
        `${subject} is in use by another program.`,
        `Stop it (\`${find}\` names it), or choose ${another}.`,
      );
    }
    if (codeOf(error) === 'EACCES') return problem(`${subject} is reserved by the system.`, `Choose ${another}.`);
    const fix = "Give --host one of this machine's addresses, or 0.0.0.0 for all of them.";
    return problem(`The ${owner} cannot listen on ${host}: ${reasonOf(error)}.`, fix);
  }
}
