import { LoadError, lineAt } from '../load-error.ts';
import { isKeyword, type Token, tokenize, transform } from './tokens.ts';

/** Refuses what sucrase would drop without a word, or leave for Node to refuse without a reason. */
export function refuseUnsupported(file: string, text: string, tokens: Token[]): void {
  const refuse = (token: Token, message: string): never => {
    throw new LoadError(message, file, lineAt(text, token.start));
  };
  let defaultExports = 0;
  for (let index = 0; index < tokens.length; index++) {
    const token = tokens[index] as Token;
    if (isKeyword(token, 'export') && isKeyword(tokens[index + 1], 'default') && ++defaultExports > 1) {
      refuse(token, 'A file has one default export. To run several middleware, export them as one array');
    }
    if (token.text === '@' && /^[\w$(]/.test(text.charAt(token.end)) && !isTemplateText(tokens, index)) {
      refuse(token, 'Decorators are not supported. Call the function yourself');
    }
    const open = token.isType ? namespaceBrace(tokens, index) : undefined;
    if (open === undefined) continue;
    const close = closingBrace(tokens, open);
    if (tokens[index - 1]?.text === 'declare') index = close;
    else if (holdsCode(file, text.slice(tokens[open]?.end, tokens[close]?.start))) {
      refuse(token, 'A namespace that holds code is not supported. Use an object, or a file of its own');
    }
  }
}

function isTemplateText(tokens: Token[], index: number): boolean {
  return tokens[index + 1]?.text === '${';
}

/** Where the body opens, if `namespace A.B {`, `module 'a' {` or `global {` starts here. */
function namespaceBrace(tokens: Token[], index: number): number | undefined {
  const word = tokens[index]?.text;
  if (word !== 'namespace' && word !== 'module' && word !== 'global') return undefined;
  let open = word === 'global' ? index + 1 : index + 2;
  while (tokens[open]?.text === '.') open += 2;
  const named = word === 'global' || /^[\p{ID_Start}_$'"]/u.test(tokens[index + 1]?.text ?? '');
  return named && tokens[open]?.text === '{' && tokens[open]?.isType ? open : undefined;
}

function closingBrace(tokens: Token[], open: number): number {
  let [index, depth] = [open, 1];
  while (depth > 0 && ++index < tokens.length) {
    const text = tokens[index]?.text;
    if (text === '{' || text === '${') depth++;
    else if (text === '}') depth--;
  }
  return index;
}

function holdsCode(file: string, body: string): boolean {
  const rest = transform(file, body, ['typescript']);
  return tokenize(file, rest, false).some(({ text }) => text !== ';' && text !== '');
}
