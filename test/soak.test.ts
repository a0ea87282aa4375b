import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

test.runIf(process.platform === 'linux')('a short soak meets every target', { timeout: 180_000 }, async () => {
  const args = [
    fileURLToPath(new URL('../bench/soak.mjs', import.meta.url)),
    '4000',
    '--connections=100',
    '--saves=20',
  ];
  const { code, output } = await new Promise((resolve) =>
    execFile(process.execPath, args, { timeout: 170_000 }, (error, out, err) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, output: out + err }),
    ),
  );
  expect({ code, met: output.match(/: met /g)?.length }, output).toEqual({ code: 0, met: 10 });
});
