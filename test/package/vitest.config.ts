import { defineConfig } from 'vitest/config';

// These checks install from the npm registry, so they are apart from `npm test`, which stays on loopback.
export default defineConfig({
  test: { include: ['test/package/*.check.ts'], testTimeout: 300_000, hookTimeout: 300_000 },
});
