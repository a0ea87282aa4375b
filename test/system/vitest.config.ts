import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/system/*.check.ts'],
    testTimeout: 120_000,
    hookTimeout: 60_000,
    expect: { poll: { timeout: 60_000 } },
  },
});
