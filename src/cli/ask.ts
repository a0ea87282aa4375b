// Questions at the terminal. Each resolves with undefined where there is none, or when the user gives up.
import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';

export async function ask(question: string, { hidden = false } = {}): Promise<string | undefined> {
  if (!process.stdin.isTTY || !process.stderr.isTTY) return undefined;
  // Where the answer is shown, the terminal does the editing, and Ctrl-C ends the process as usual.
  const output = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: process.stdin, output, terminal: hidden, historySize: 0 });
  process.stderr.write(question);
  const answer = await new Promise<string | undefined>((resolve) => lines.once('line', resolve).once('close', resolve));
  lines.close();
  if (hidden || answer === undefined) process.stderr.write('\n');
  return answer;
}

export async function confirm(facts: string, question: string): Promise<boolean | undefined> {
  for (let lead = `${facts}\n`; ; lead = '') {
    const answer = await ask(`${lead}${question} [y/N] `);
    if (answer === undefined) return undefined;
    if (/^(?:y|yes|n|no|)$/i.test(answer.trim())) return /y/i.test(answer);
  }
}
