import { expect, test } from 'vitest';
import { guide } from '../../src/setup/guide.ts';

const INTRODUCTION = `<!-- Made from src/setup/guide.ts by \`npx vitest run test/setup/guide.test.ts --update\`. -->

# Trusting the CA

The first start makes a CA that is unique to your machine, in \`~/.mumpsimus/certs\`. No certificate or key is kept in
this folder. \`mumpsimus browser\` and \`mumpsimus run\` need none of the steps below.

Whoever holds the CA's key can read the HTTPS traffic of a client that trusts it, so undo these steps when you are done.

In the commands, \`ca.crt\` stands for the file that \`mumpsimus ca path\` prints. \`mumpsimus ca\` prints them ready
to paste, and the running proxy serves this guide, the CA and a live check at <http://127.0.0.1:8080/>.
`;

function markdownOf(lead, { text, commands }, indent) {
  const block = commands ? ['', '```sh', ...commands, '```', ''] : [];
  return [lead + text, ...block.map((line) => line && indent + line)].join('\n');
}

test('certs/README.md is the guide that the set-up page shows', async () => {
  const sections = guide({ file: 'ca.crt', nickname: 'mumpsimus' }).map(({ title, steps, undo }) =>
    [
      `## ${title}`,
      steps.map((step, index) => markdownOf(`${index + 1}. `, step, '   ')).join('\n'),
      markdownOf('To undo: ', undo, ''),
    ].join('\n\n'),
  );
  const markdown = `${[INTRODUCTION, ...sections].join('\n\n').trim()}\n`.replace(/\n{3,}/g, '\n\n');
  await expect(markdown).toMatchFileSnapshot('../../certs/README.md');
});
