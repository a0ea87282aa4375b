import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

/** In a fresh clone vitest begins with the largest files. These are small, and would run on alone at the end. */
const LONG = /\/(?:soak|har\/project|sites\/stalls|[\w-]*firefox)\.test\.ts$/;

class LongFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => Number(LONG.test(b.moduleId)) - Number(LONG.test(a.moduleId)));
  }
}

/** Most code runs briefly here, so V8 is to optimise it later and collect garbage less often. Newer Nodes differ. */
const BRIEF_WORK = ['--interrupt-budget=600000', '--max-semi-space-size=64', '--single-threaded-gc'];

export default defineConfig({
  resolve: { alias: { mumpsimus: fileURLToPath(new URL('src/index.ts', import.meta.url)) } },
  test: {
    include: ['test/**/*.test.ts'],
    // A worker loads the source and starts Chromium once, for all of its files.
    isolate: false,
    execArgv: process.versions.node.startsWith('20.') ? BRIEF_WORK : [],
    coverage: { include: ['src/**/*.ts'], reporter: ['text', 'html'], reportOnFailure: true },
    globalSetup: 'test/support/run-dir.ts',
    restoreMocks: true,
    unstubEnvs: true,
    unstubGlobals: true,
    // Tests spend part of their time waiting for other processes.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: LongFirst },
    testTimeout: 30_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 10_000, interval: 20 } },
  },
});
