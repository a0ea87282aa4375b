import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { openHar } from '../../har/open.ts';
import { openFolder } from '../../mocks/folder/reader.ts';
import { isFolderName } from '../../mocks/session.ts';
import { warn } from '../../setup/programs.ts';
import { UsageError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import { startDaemon } from '../daemon/daemon.ts';
import { stopRequested } from '../daemon/signals.ts';
import type { Settings } from '../options/settings.ts';

const OPENERS: Partial<Record<NodeJS.Platform, string>> = { darwin: 'open', win32: 'explorer.exe' };

/** Other users can read a command line, so the browser gets an address that leads to the link only once. */
async function openInBrowser(link: string): Promise<void> {
  const path = `/${randomUUID()}`;
  const server = createServer((req, res) => {
    const isFirst = server.listening && req.url === path;
    res.writeHead(isFirst ? 302 : 404, { connection: 'close', ...(isFirst && { location: link }) }).end();
    if (isFirst) server.close();
  });
  await once(server.listen(0, '127.0.0.1').unref(), 'listening');
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}${path}`;
  const opener = OPENERS[process.platform] ?? 'xdg-open';
  spawn(opener, [url], { stdio: 'ignore', detached: true })
    .on('error', () => warn(`Cannot start ${opener}. Open the link in your browser.`))
    .unref();
}

/** `mumpsimus view FILE…`: a web logger of its own, on free ports, with room for all that the files hold. */
export async function viewCommand(settings: Settings, files: string[], own: { open?: boolean }): Promise<void> {
  if (files.length === 0)
    throw new UsageError('Name a HAR file or a folder of recordings, as in: mumpsimus view traffic.har');
  const recordings = files.map((file) => ({ file, records: (isFolderName(file) ? openFolder : openHar)(file, warn) }));
  const listening = { host: '127.0.0.1', port: 0, logger: true, loggerPort: settings.flags.loggerPort ?? 0 };
  const room = { maxExchanges: Number.MAX_SAFE_INTEGER, maxTrafficSize: Number.MAX_SAFE_INTEGER };
  const viewing = { ...settings, ...listening, ...room, har: undefined, replay: undefined };
  // Its proxy serves Resend.
  const daemon = await startDaemon(viewing, 'view');
  const stopping = stopRequested();
  for (const { file, records } of recordings) {
    console.log(`${printable(file)}: ${records.length} ${records.length === 1 ? 'exchange' : 'exchanges'}`);
    for (const record of records.splice(0)) daemon.store.import(record);
  }
  console.log(`\nWeb logger  ${daemon.loggerLink}\nCtrl-C stops it.`);
  if (own.open ?? process.stdout.isTTY) await openInBrowser(daemon.loggerLink as string);
  await stopping;
  await daemon.close();
}
