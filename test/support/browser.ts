// Real Chromium. Each worker of the test run starts one, and each test gets a context of its own in it.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { needs } from './needs.ts';
import { tempFile } from './origins.ts';
import { findTool } from './tools.mjs';

export const chromiumPath = () => needs('chromium');

/** The same engine without the browser's windows, where the machine has that build. It takes a third less time. */
export const headlessPath = () => (!process.env.CHROMIUM && findTool('chromium-headless-shell')) || chromiumPath();

/** Each window would start processes for a toolbar that nobody sees, and a spare one. */
const UNUSED =
  'WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI,PreloadTopChromeWebUI,SpareRendererForSitePerProcess';
/** Chromium reads only the last such flag, so ours repeats those of Playwright's that matter here. */
const UNWANTED = 'HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,PaintHolding,MediaRouter,OptimizationHints,AimEnabled';

/** They spare Chromium work that no test looks at. Without a graphics card, it would emulate one. */
export const QUICK_FLAGS = [
  `--disable-features=${UNUSED},${UNWANTED},NetworkTimeServiceQuerying,RenderDocument`,
  // Pages share a process, in place of one or two new ones for each test. The same-origin rules stay as they are.
  '--disable-site-isolation-trials',
  '--renderer-process-limit=1',
  '--disable-gpu',
  '--disable-software-rasterizer',
];

const FLAGS = [
  ...QUICK_FLAGS,
  '--disable-quic',
  // Whatever Chromium asks of other hosts on its own account fails here, and never reaches a proxy.
  '--host-resolver-rules=MAP *localhost 127.0.0.1,MAP * ~NOTFOUND,EXCLUDE 127.0.0.1',
];

let shared;

async function start() {
  const [executablePath, program] = [headlessPath(), needs('certutil')];
  const home = fs.mkdtempSync(path.join(os.tmpdir(), 'chromium-'));
  const database = path.join(home, '.pki/nssdb');
  fs.mkdirSync(database, { recursive: true });
  const certutil = (...rest) => execFileSync(program, ['-d', `sql:${database}`, ...rest]);
  certutil('-N', '--empty-password');
  const browser = await chromium.launch({ executablePath, args: FLAGS, env: { ...process.env, HOME: home } });
  return { browser, certutil, trusted: new Set() };
}

function running() {
  needs('chromium', 'certutil');
  shared ??= start();
  return shared;
}

/** The worker's browser. Close the contexts that you make in it, and leave it running. */
export const sharedBrowser = async () => (await running()).browser;

/**
 * A context that closes when its test ends. With a proxy, `localhost` and its subdomains go through it, and Chromium
 * trusts the proxy's CA the way a user's would: from the NSS database in its HOME. Certificate errors are not ignored.
 */
export async function openContext(proxy?, options = {}) {
  const { browser, certutil, trusted } = await running();
  if (proxy && !trusted.has(proxy.ca)) {
    trusted.add(proxy.ca);
    certutil('-A', '-n', `proxy ${trusted.size}`, '-t', 'C,,', '-i', tempFile('ca.crt', proxy.ca));
  }
  const via = proxy && { proxy: { server: `127.0.0.1:${proxy.port}`, bypass: '*,<-loopback>' } };
  const context = await browser.newContext({ ...via, ...options });
  onTestFinished(() => context.close());
  return context;
}

export const openPage = async (proxy?, options = {}) => (await openContext(proxy, options)).newPage();
