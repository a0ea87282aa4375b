import { helper } from '../chain/rules.ts';
import type { Middleware } from '../chain/types.ts';
import { addResponseRule, type Condition, gateOf } from './shared/condition.ts';
import { type Replacement, type TextEditor, textEditOf } from './shared/text-edit.ts';

/**
 * Rewrites text responses with a function, which may be async. `false` or `undefined` leaves the body as it is.
 *
 * @example
 * replace((html) => html.replace('<body', '<body class="dark"'), 'type:html');
 */
export function replace(fn: TextEditor, filter?: Condition): Middleware;
/**
 * Replaces every match of a string in text responses, with `$` taken literally. A RegExp works as it does in
 * `String.prototype.replace`: it needs the `g` flag to replace every match, and `$1` is a group.
 *
 * @example
 * replace(/repositories/gi, 'suppositories');
 */
export function replace(search: string | RegExp, replacement: Replacement, filter?: Condition): Middleware;
export function replace(...args: unknown[]): Middleware {
  const { edit, filter } = textEditOf('replace', args);
  const gate = gateOf('replace', filter, 'end');
  return helper(function replace(req, res, next): void {
    addResponseRule(gate, req, res, { kind: 'text', apply: (text) => edit(text, req, res) });
    next();
  });
}
