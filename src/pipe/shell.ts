import { type ChildProcess, execFile, type SpawnOptions, spawn } from 'node:child_process';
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
  /** Ends the command. */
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

function startShell(command: string, apartIn: string | undefined): ChildProcess {
  const apart = apartIn !== undefined;
  const options: SpawnOptions = { cwd: apartIn, stdio: ['pipe', 'pipe', apart ? 'pipe' : 'inherit'] };
  if (ON_WINDOWS) return spawn(command, { ...options, shell: true, windowsHide: apart });
  return spawn('/bin/sh', ['-c', BETWEEN_PIPES, 'sh', command], { ...options, detached: apart });
}

/** Windows has no process groups, and a command would outlive its shell. */
function endTree(shell: ChildProcess): void {
  execFile('taskkill', ['/pid', String(shell.pid), '/t', '/f'], { windowsHide: true }, () => shell.kill());
}

function endGroup(leader: number): void {
  const send = (signal: NodeJS.Signals): boolean => {
    try {
      return process.kill(-leader, signal);
    } catch {
      return false; // Every process of the group has ended already.
    }
  };
  if (send('SIGTERM')) setTimeout(send, KILL_WAIT_MS, 'SIGKILL').unref();
}

/**
 * Gives `input` to a command on stdin, and resolves with its stdout. Rejects with a `CommandFailure`. The shell is
 * /bin/sh, and cmd.exe on Windows.
 */
export function runCommand(command: string, input: Buffer, { limit, signal, apartIn }: ShellOptions): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const apart = apartIn !== undefined;
    const output: Buffer[] = [];
    let child: ChildProcess | undefined;
    let size = 0;
    let stderr = '';
    let settled = false;

    const settle = (problem?: string): void => {
      if (settled) return;
      settled = true;
      signal?.removeEventListener('abort', onAbort);
      for (const stream of child?.stdio ?? []) stream?.destroy();
      if (problem === undefined) resolve(Buffer.concat(output, size));
      else reject(new CommandFailure(command, problem));
    };
    const stop = (problem: string): void => {
      if (ON_WINDOWS && child?.pid !== undefined) endTree(child);
      else if (apart && child?.pid !== undefined) endGroup(child.pid);
      else child?.kill();
      settle(problem);
    };
    const onAbort = (): void => stop('was stopped');
    const onStartError = (error: unknown): void =>
      settle(`could not start${apart ? ` in ${apartIn}` : ''} (${codeOf(error) ?? asError(error).message})`);

    if (signal?.aborted) return onAbort();
    signal?.addEventListener('abort', onAbort);
    try {
      child = startShell(command, apartIn);
    } catch (error) {
      return onStartError(error);
    }
    child.on('error', onStartError);
    // Without free file descriptors a child has no streams, and its 'error' follows.
    if (!child.stdin || !child.stdout) return;

    // A command need not read its input.
    child.stdin.on('error', () => {}).end(input);
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      stderr = (stderr + text).slice(-KEPT_STDERR);
    });
    child.stdout.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size > limit) stop(`wrote more than the limit of ${formatSize(limit)}`);
      else output.push(chunk);
    });

    const drained = new Promise((done) => child.stdout?.on('close', done));
    const closed = new Promise((done) => child.on('close', done));
    child.on('exit', async (status, signalName) => {
      if (status === 0) {
        await drained;
        settle();
        return;
      }
      // A job that the command left in the background may hold stderr open for good.
      await Promise.race([closed, new Promise((done) => setTimeout(done, STDERR_WAIT_MS).unref())]);
      const said = stderr.trim().replace(/\s+/g, ' ');
      settle(describeExit(status, signalName) + (said && `: ${said}`));
    });
  });
}
