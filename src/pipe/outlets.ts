import type { Writable } from 'node:stream';
import { codeOf, UserError } from '../text/errors.ts';

/** Whoever read our output has gone. That is how a pipeline ends, and no failure. */
export class ClosedPipe extends Error {}

/** Resolves once the stream has taken the bytes, so that a slow reader slows the input. */
function writeTo(stream: Writable, bytes: Buffer | string): Promise<void> {
  return new Promise((resolve, reject) => {
    if (bytes.length === 0) return resolve();
    stream.write(bytes, (error) => {
      if (!error) resolve();
      else if (codeOf(error) === 'EPIPE' || codeOf(error) === 'ECONNRESET') reject(new ClosedPipe());
      else reject(new UserError(`The output cannot be written: ${error.message}.`));
    });
  });
}

/** Where a filter writes. */
export class Outlets {
  readonly #stdout: Writable;
  readonly #stderr: Writable;
  readonly asideIsTerminal: boolean;
  /** Whether a command has failed. */
  failed = false;

  constructor(stdout: Writable, stderr: Writable & { isTTY?: boolean }) {
    // Each write's callback gets the error too.
    this.#stdout = stdout.on('error', () => {});
    this.#stderr = stderr.on('error', () => {});
    this.asideIsTerminal = stderr.isTTY === true;
  }

  /** Writes to stdout. */
  pass(bytes: Buffer): Promise<void> {
    return writeTo(this.#stdout, bytes);
  }

  /** Writes to stderr. */
  aside(bytes: Buffer | string): Promise<void> {
    return writeTo(this.#stderr, bytes);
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
