// Each command's code is loaded when it is asked for, so that none waits for another's dependencies.
import { asError, UsageError, UserError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';
import { flushOutput } from './terminal.ts';

/** A command that can end with another status than 0 resolves with it. */
async function dispatch(args: string[]): Promise<unknown> {
  const pipe = async (words: string[]): Promise<number> => (await import('./commands/pipe.ts')).pipeCommand(words);
  if (args[0] === 'pipe') return pipe(args.slice(1));
  const { parseArguments } = await import('./options/arguments.ts');
  const { command, operands, rest, flags, own, idle, help, version } = parseArguments(args);
  const [operand] = operands;
  if (command === 'pipe') return pipe(help ? ['--help'] : rest);
  if (help || version) {
    const about = await import('./commands/help.ts');
    return console.log(help ? await about.helpText(command) : about.VERSION);
  }

  for (const flag of idle) console.error(`mumpsimus: ${flag} does nothing for \`${command}\`.`);
  const { settingsFor, trustCommand } = await import('./options/project.ts');
  if (command === 'trust') return trustCommand(own);
  if (command === 'off') return (await import('./commands/system.ts')).offCommand(flags, own);
  if (command === 'status') return (await import('./commands/system.ts')).statusCommand(flags);
  const settings = await settingsFor(command, flags);
  const start = async (): Promise<void> => (await import('./commands/start.ts')).startCommand(settings, own);
  const commands = {
    logger: start,
    on: async () => (await import('./commands/system.ts')).onCommand(settings, own),
    init: async () => (await import('./commands/init.ts')).initCommand(settings, operand),
    ca: async () => (await import('./commands/ca.ts')).caCommand(settings, operand),
    doctor: async () => (await import('./commands/doctor.ts')).doctorCommand(settings),
    traffic: async () => (await import('./commands/traffic.ts')).trafficCommand(settings, operands, own),
    view: async () => (await import('./commands/view.ts')).viewCommand(settings, operands, own),
    mcp: async () => (await import('./commands/mcp.ts')).mcpCommand(settings, own),
    run: async () => (await import('./commands/run.ts')).runCommand(settings, rest),
    browser: async () => (await import('./commands/browser.ts')).browserCommand(settings, operand, rest, own),
    env: async () => (await import('./commands/env.ts')).envCommand(settings, operands, own),
  };
  return command ? commands[command]() : start();
}

function report(thrown: unknown): number {
  const error = asError(thrown);
  const debugging = process.env.NODE_DEBUG?.includes('mumpsimus');
  const lines = ((debugging && error.stack) || error.message).split('\n').map(printable);
  if (error instanceof UsageError && !error.message.includes('--help')) lines.push('See `mumpsimus --help`.');
  if (!(error instanceof UserError || debugging)) lines.push('NODE_DEBUG=mumpsimus shows where this happened.');
  process.stderr.write(`mumpsimus: ${lines.join('\n')}\n`);
  return error instanceof UsageError ? 2 : 1;
}

/** Resolves with the exit status. */
export function runCommandLine(args: string[]): Promise<number> {
  return dispatch(args).then((status) => (typeof status === 'number' ? status : 0), report);
}

export async function main(args: string[]): Promise<void> {
  // A reader such as `head` may leave before a command has printed all.
  process.stdout.on('error', () => {});
  process.exitCode = await runCommandLine(args);
  // Site files may hold timers and sockets, which would keep the process alive.
  await flushOutput();
  process.exit();
}
