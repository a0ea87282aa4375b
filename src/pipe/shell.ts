import { type ChildProcess, execFile, type SpawnOptions, spawn } from 'node:child_process';
import { addAbortListener, once } from 'node:events';
import { constants } from 'node:os';
import { asError, codeOf, UserError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';
import { formatSize } from '../text/units.ts';

/**
 * Runs `$1` between two real pipes, and exits with its status. Node gives a child sockets, on which Linux cannot
 * open /dev/stdin or /dev/stdout, and many tools need those names.
 */
const BETWEEN_PIPES = `exec 4>&1
relay() { command -p cat 2>/dev/null; }
status=$( { { relay | /bin/sh -c "$1" 3>&- 4>&-; echo $? >&3; } | relay >&4; } 3>&1 )
exit "\${status:-1}"`;

const ON_WINDOWS = process.platform === 'win32';
/** cmd.exe's status for a command that it cannot find. */
const NOT_FOUND_BY_CMD = 9009;
const KEPT_STDERR = 400;
const STDERR_WAIT_MS = 200;
const KILL_WAIT_MS = 1000;

/** A command gave no usable result, so the message stays as it is. */
export class CommandFailure extends UserError {
  constructor(command: string, problem: string) {
    super(printable(`The command \`${command}\` ${problem}`));
  }
}

export interface ShellOptions {
  /** The most bytes of output. */
  limit: number;
  /** Ends the command. It must not be aborted once the command is over. */
  signal?: AbortSignal;
  /**
   * Runs the command in this folder, away from the terminal: in a process group of its own, and with its stderr
   * kept for the failure's message. Without it the command shares our folder, stderr and Ctrl-C.
   */
  apartIn?: string;
}

function describeExit(status: number | null, signal: string | null): string {
  if (ON_WINDOWS) {
    const problem = status === NOT_FOUND_BY_CMD ? 'was not found' : `exited with status ${status}`;
    return `${problem} in cmd.exe`;
  }
  // A shell reports a signal as 128 plus its number.
  const name = signal ?? Object.entries(constants.signals).find(([, number]) => number + 128 === status)?.[0];
  if (name) return `was ended by ${name}`;
  if (status === 127) return 'was not found (status 127)';
  return status === 126 ? 'is not executable (status 126)' : `exited with status ${status}`;
}

async function startShell(command: string, apartIn: string | undefined): Promise<ChildProcess> {
  const apart = apartIn !== undefined;
  const options: SpawnOptions = { cwd: apartIn, stdio: ['pipe', 'pipe', apart ? 'pipe' : 'inherit'] };
  try {
    const shell = ON_WINDOWS
      ? spawn(command, { ...options, shell: true, windowsHide: apart })
      : spawn('/bin/sh', ['-c', BETWEEN_PIPES, 'sh', command], { ...options, detached: apart });
    await once(shell, 'spawn');
    return shell;
  } catch (error) {
    const cause = codeOf(error) ?? asError(error).message;
    throw new CommandFailure(command, `could not start${apart ? ` in ${apartIn}` : ''} (${cause})`);
  }
}

/** Waits until the command is over, and says what went wrong, if anything. */
async function problemOf(shell: ChildProcess): Promise<string | undefined> {
  let stderr = '';
  shell.stderr?.setEncoding('utf8').on('data', (text: string) => {
    stderr = (stderr + text).slice(-KEPT_STDERR);
  });
  const drained = new Promise<undefined>((done) => shell.stdout?.on('close', () => done(undefined)));
  const closed = new Promise((done) => shell.on('close', done));
  const [status, signal] = await once(shell, 'exit');
  if (status === 0) return drained;
  // A job that the command left in the background may hold stderr open for good.
  await Promise.race([closed, new Promise((done) => setTimeout(done, STDERR_WAIT_MS).unref())]);
  const said = stderr.trim().replace(/\s+/g, ' ');
  return describeExit(status, signal) + (said && `: ${said}`);
}

/** Ends a command with all that it has started. Windows has no process groups, and a command would outlive its shell. */
function endShell(shell: ChildProcess, hasGroup: boolean): void {
  const send = (signal: NodeJS.Signals): boolean => {
    try {
      return process.kill(-Number(shell.pid), signal);
    } catch {
      return false; // Every process of the group has ended already.
    }
  };
  if (ON_WINDOWS) execFile('taskkill', ['/pid', `${shell.pid}`, '/t', '/f'], { windowsHide: true }, () => shell.kill());
  else if (!hasGroup) shell.kill();
  else if (send('SIGTERM')) setTimeout(send, KILL_WAIT_MS, 'SIGKILL').unref();
}

/**
 * Gives `input` to a command on stdin, and resolves with its stdout. Rejects with a `CommandFailure`. The shell is
 * /bin/sh, and cmd.exe on Windows.
 */
export async function runCommand(command: string, input: Buffer, options: ShellOptions): Promise<Buffer> {
  const { limit, signal, apartIn } = options;
  const shell = await startShell(command, apartIn);
  const output: Buffer[] = [];
  let size = 0;
  const problem = await new Promise<string | undefined>((settle, reject) => {
    const stop = (why: string): void => {
      settle(why);
      endShell(shell, apartIn !== undefined);
    };
    if (signal) addAbortListener(signal, () => stop('was stopped'));
    // A command need not read its input.
    shell.stdin?.on('error', () => {}).end(input);
    shell.stdout?.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > limit) stop(`wrote more than the limit of ${formatSize(limit)}`);
      else output.push(chunk);
    });
    problemOf(shell).then(settle, reject);
  });
  for (const stream of shell.stdio) stream?.destroy();
  if (problem) throw new CommandFailure(command, problem);
  return Buffer.concat(output, size);
}
