import { PORT_OWNERS, type PortKey, portProblem, sharedPortProblem } from '../../daemon/ports.ts';
import { daemonsOf, type RunningDaemon } from '../../daemon/running.ts';
import type { Settings } from '../../options/settings.ts';
import { type Finding, ok, problem } from './finding.ts';

export async function checkPorts(settings: Settings): Promise<Finding[]> {
  const shared = sharedPortProblem(settings);
  if (shared) return [problem(shared.cause, shared.fix)];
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
  const found = await portProblem(key, settings);
  if (found) return problem(found.cause, found.fix);
  return ok(port === 0 ? `The ${owner} picks a free port.` : `The ${owner}'s port ${port} is free.`);
}
