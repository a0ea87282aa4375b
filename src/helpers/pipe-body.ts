import { helper, scriptOf, Unchanged } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { runCommand } from '../pipe/shell.ts';
import { addResponseRule, type Condition, gateOf } from './shared/condition.ts';
import { checkCommand, forExchange } from './shared/pipe-command.ts';

/**
 * Passes a response's body, decompressed, through a shell command that runs in the site file's folder. The body is on
 * the command's stdin, and its stdout is the new body. When the command fails, the body stays as it is.
 *
 * @example
 * pipeBody('convert - -flip -', 'type:image');
 */
export function pipeBody(command: string, filter?: Condition): Middleware {
  checkCommand('pipeBody', command);
  const gate = gateOf('pipeBody', filter, 'end');
  return helper(function pipeBody(req, res, next): void {
    const script = scriptOf(req);
    addResponseRule(gate, req, res, {
      kind: 'bytes',
      async apply(bytes) {
        if (bytes.length === 0) return new Unchanged('the body is empty');
        const output = await forExchange(script, res, (options) =>
          runCommand(command, bytes, { ...options, limit: script.maxRuleBody }),
        );
        if (output === undefined) return new Unchanged('the command gave no result');
        return output.equals(bytes) ? new Unchanged('the command changed nothing') : output;
      },
    });
    next();
  });
}
