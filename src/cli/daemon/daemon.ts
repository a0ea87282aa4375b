import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { makeHome } from '../../home/paths.ts';
import { loadOrCreateToken } from '../../home/token.ts';
import { catchUpWithDisk } from '../../home/watcher.ts';
import { Controls } from '../../logger/controls.ts';
import { startLogger } from '../../logger/server.ts';
import { HarSession } from '../../mocks/session.ts';
import { Overrides } from '../../overrides/overrides.ts';
import { Engine } from '../../proxy/engine.ts';
import { setupPages } from '../../setup/pages.ts';
import { announce, answeringProbes, type RunningDaemon } from '../../setup/running.ts';
import { PATIENCE_OF_TESTS } from '../../sites/site-file.ts';
import { asError } from '../../text/errors.ts';
import { Authority } from '../../tls/authority.ts';
import { loadOrCreateCa } from '../../tls/ca-files.ts';
import { HomeIds } from '../../traffic/ids.ts';
import type { Admission } from '../../traffic/store.ts';
import { createLog, type Log } from '../log.ts';
import type { Settings } from '../options/settings.ts';
import { guardOutput } from '../terminal.ts';
import { printExchanges } from './exchange-lines.ts';
import { historyOf } from './history.ts';
import { proxyOptions } from './inputs.ts';
import { listenOn, localAddressOf } from './ports.ts';
import { openGuardedSites } from './site-files.ts';
import { surviveStrayErrors } from './stray-errors.ts';
import { Teardown } from './teardown.ts';
import { scheduleOptimising, tuneNode } from './tuning.ts';
import { warmUpSoon } from './warm-up.ts';

export type Daemon = Awaited<ReturnType<typeof assemble>>;
type Command = RunningDaemon['command'];

async function assemble(settings: Settings, command: Command, log: Log, undo: Teardown, admit?: Admission) {
  const { home, flags: _, ...options } = settings;
  const repeats = surviveStrayErrors(log);
  undo.add(() => repeats.flush());
  const engineOptions = await proxyOptions(settings);
  const har = new HarSession(settings, (level, message) => log[level](message));
  await har.load(home.standIns);

  makeHome(home);
  const authority = new Authority(await loadOrCreateCa(home.certs));
  const patience = command === 'run' ? PATIENCE_OF_TESTS : undefined;
  const sites = await openGuardedSites(
    settings,
    { network: engineOptions, cacheDir: home.cache, log, watch: true, patience },
    undo,
  );
  // After a save, an error that is still there is news again.
  sites.subscribe(() => repeats.flush());
  const id = randomUUID();
  const overrides = new Overrides(home, (message) => repeats.report('error', message));
  undo.add(() => overrides.close());
  const controls = new Controls(sites, overrides);
  const engine = new Engine(engineOptions, {
    authority: () => authority,
    ownPages: answeringProbes(id, setupPages(authority.cert, settings.host), () =>
      catchUpWithDisk().then(() => [...sites.failures(), ...overrides.failures()]),
    ),
    report: repeats.report,
    sites: controls,
    ...har.hooks,
    admit,
    findsApps: true,
  });
  log.store = engine.store;
  const ids = new HomeIds(home);
  engine.store.nextId = ids.next;
  undo.add(() => ids.close());
  const history = command === 'view' ? undefined : historyOf(settings, engine.store, log);
  undo.add(() => history?.stop());

  // The proxy's port opens last, so that whoever finds it open finds everything ready.
  const token = settings.logger ? loadOrCreateToken(home) : '';
  const source = { engine, sites, controls, overrides, history, home: home.dir };
  const listen = (port: number) => startLogger({ ...source, port, token, warn: (message) => log.warn(message) });
  const logger = settings.logger ? await listenOn('loggerPort', settings, command, listen) : undefined;
  undo.add(() => logger?.close());
  await listenOn('port', settings, command, (port) => engine.listen(port, settings.host));

  // These two end after the engine, which finishes the exchanges that are still open.
  undo.add(() => har.close(), { saves: true });
  if (!settings.quiet && log.isLevelEnabled('info')) undo.add(printExchanges(engine.store, settings.logFormat, log));
  undo.add(() => engine.close());
  har.record(engine.store);
  if (settings.history) void history?.start();

  scheduleOptimising(engine.store);
  if (command !== 'view') undo.add(warmUpSoon(engine.store, sites));

  const running: RunningDaemon = {
    pid: process.pid,
    id,
    command,
    home: fs.realpathSync(home.dir),
    host: localAddressOf(settings.host),
    port: engine.port,
    loggerPort: logger?.port,
    ca: authority.cert,
    pin: authority.leafKeyPin,
    options,
  };
  try {
    undo.add(announce(home, running));
  } catch (error) {
    log.warn(`\`mumpsimus run\` and \`browser\` will not find this daemon: ${asError(error).message}`);
  }
  const loggerLink = logger && `http://127.0.0.1:${logger.port}/#token=${token}`;
  return {
    ...running,
    loggerLink,
    harFile: har.file,
    store: engine.store,
    sites,
    overrides,
    log,
    close: () => undo.run(log),
  };
}

/** Starts the proxy and the web logger of a home. From here on, site files run in this process. */
export async function startDaemon(settings: Settings, command: Command, admit?: Admission): Promise<Daemon> {
  tuneNode();
  const log = createLog(settings);
  guardOutput(() => log.warn('Some output was dropped, because its reader fell behind.'));
  const undo = new Teardown();
  try {
    return await assemble(settings, command, log, undo, admit);
  } catch (error) {
    await undo.run(log);
    throw error;
  }
}
