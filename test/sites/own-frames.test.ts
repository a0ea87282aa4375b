import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { framesOf, isUsersFrame } from '../../dist/text/stack.js';

const inPackage = (file) => fileURLToPath(new URL(`../../${file}`, import.meta.url));

test("the built code knows its own frames, also where a source map names the source, and not its neighbours'", () => {
  const files = ['dist/bundle/main.js', 'src/chain/compose.ts', 'sites-example/a.ts', 'src-of-mine/a.ts'].map(
    inPackage,
  );
  const stack = ['Error: no', ...files.map((file) => `    at Object.<anonymous> (${file}:2:3)`)].join('\n');
  expect(framesOf({ stack }).map(isUsersFrame)).toEqual([false, false, true, true]);
});
