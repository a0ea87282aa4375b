import { expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';

// Each version leaves a weak reference to something that only its own code holds.
const version = (number) => `import { word } from './_word.ts';
  import { registry } from './_registry.ts';
  const held = { number: ${number}, word };
  registry.push(new WeakRef(held));
  export default (req, res) => res.end(String(held.number));`;

const COUNTER = `import v8 from 'node:v8';
  import vm from 'node:vm';
  import { registry } from './_registry.ts';
  v8.setFlagsFromString('--expose-gc');
  export default (req, res) => {
    vm.runInNewContext('gc')();
    res.end(registry.map((each) => each.deref()?.number ?? 'gone').join());
  };`;

test('the versions that saves have replaced are collected', async () => {
  const daemon = await startDaemon({
    sites: {
      '_registry.ts': 'export const registry = [];',
      '_word.ts': 'export const word = 0;',
      'a.localhost.ts': version(0),
      'count.localhost.ts': COUNTER,
    },
  });
  for (let number = 1; number <= 4; number++) {
    daemon.write('_word.ts', `export const word = ${number};`);
    daemon.write('a.localhost.ts', version(number));
    await expect.poll(async () => (await curl(daemon, 'http://a.localhost/')).text).toBe(String(number));
  }
  await expect.poll(async () => (await curl(daemon, 'http://count.localhost/')).text).toMatch(/^(gone,){4,}4$/);
});
