import type { Writable } from 'node:stream';
import { codeOf, UserError } from '../text/errors.ts';

/** Whoever read our output has gone. That is how a pipeline ends, and no failure. */
export class ClosedPipe extends Error {}

/** Resolves once the stream has taken the bytes, so that a slow reader slows the input. */
type Write = (bytes: Buffer | string) => Promise<void>;

function writerTo(stream: Writable): Write {
  // Each write's callback gets the error too.
  stream.on('error', () => {});
  return async (bytes) => {
    const error =
      bytes.length > 0 && (await new Promise<Error | null | undefined>((done) => stream.write(bytes, done)));
    if (codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET') throw new ClosedPipe();
    if (error) throw new UserError(`The output cannot be written: ${error.message}.`);
  };
}

/** Where a filter writes: `pass` to stdout, and `aside` to stderr. */
export class Outlets {
  readonly pass: Write;
  readonly aside: Write;
  readonly asideIsTerminal: boolean;
  /** Whether a command has failed. */
  failed = false;

  constructor(stdout: Writable, stderr: Writable & { isTTY?: boolean }) {
    this.pass = writerTo(stdout);
    this.aside = writerTo(stderr);
    this.asideIsTerminal = stderr.isTTY === true;
  }

  /** Tells the user something. That nobody reads stderr is no reason to lose a message. */
  async note(text: string): Promise<void> {
    await this.aside(`mumpsimus pipe: ${text}.\n`).catch(() => {});
  }

  fail(text: string): Promise<void> {
    this.failed = true;
    return this.note(text);
  }
}
