// Lays minified text out for reading, in one pass. It changes white space alone, and accepts broken input.
import type { Language } from './language.ts';

const DEEPEST = 24;
const VOID_TAG = /^<(?:[!?]|(?:area|base|br|col|embed|hr|img|input|link|meta|source|track|wbr)\b)/i;
/** A slash after one of these starts a regular expression, and not a division. */
const BEFORE_REGEX = '(,=:[!&|?{};>';
const KEYWORD_BEFORE_REGEX = /(?:^|[^\w$.])(?:return|typeof|case|else|void|in|of|yield|await|throw) ?$/;

function indent(depth: number): string {
  return '  '.repeat(Math.max(0, Math.min(depth, DEEPEST)));
}

/** The index after `closer`, or the text's end. */
function after(text: string, closer: string, from: number): number {
  const found = text.indexOf(closer, from);
  return found < 0 ? text.length : found + closer.length;
}

/** The index after a string or a regular expression. Neither goes on past a line's end. */
function afterQuoted(text: string, start: number): number {
  const quote = text[start];
  let inClass = false;
  for (let at = start + 1; at < text.length; at++) {
    const char = text[at];
    if (char === '\\') at++;
    else if (char === quote && !inClass) return at + 1;
    else if (char === '\n') return at;
    else if (quote === '/' && (char === '[' || char === ']')) inClass = char === '[';
  }
  return text.length;
}

/** The index after a template, whose `${…}` may hold any code, and so further templates. */
function afterTemplate(text: string, start: number): number {
  const open = ['`'];
  let previous = '';
  let at = start + 1;
  while (at < text.length && open.length > 0) {
    const char = text[at] as string;
    const inText = open.at(-1) === '`';
    if (inText ? char === '`' : char === '}') open.pop();
    else if (inText ? char === '{' && previous === '$' : char === '{' || char === '`') open.push(char);
    if (inText) at += char === '\\' ? 2 : 1;
    else at = char === '`' ? at + 1 : afterToken(text, at, previous, 'javascript');
    if (inText || char > ' ') previous = char;
  }
  return Math.min(at, text.length);
}

function afterToken(text: string, at: number, previous: string, language: Language): number {
  const char = text[at] as string;
  if (text.startsWith('/*', at)) return after(text, '*/', at + 2);
  if (char === '"' || char === "'") return afterQuoted(text, at);
  if (char === '`') return afterTemplate(text, at);
  if (char !== '/' || language !== 'javascript') return at + 1;
  if (text[at + 1] === '/') return after(text, '\n', at);
  const isRegex = BEFORE_REGEX.includes(previous) || KEYWORD_BEFORE_REGEX.test(text.slice(Math.max(0, at - 9), at));
  return isRegex ? afterQuoted(text, at) : at + 1;
}

function reflowCode(text: string, language: Language, base = 0): string[] {
  const json = language === 'json';
  const [openers, closers] = json ? ['{[', '}]'] : ['{', '}'];
  const lines: string[] = [];
  /** For each open block, the parentheses that are open in it: `for (;;)` stays on one line. */
  const parentheses = [0];
  let line = '';
  let previous = ';';
  const endLine = (): void => {
    if (line) lines.push(indent(base + parentheses.length - 1) + line.trimEnd());
    line = '';
  };
  for (let at = 0, end = 0; at < text.length; at = end) {
    const char = text[at] as string;
    end = afterToken(text, at, previous, language);
    if (char <= ' ') {
      if (char === '\n' && !json) endLine();
      else if (line && !json) line += char;
      continue;
    }
    previous = char;
    if (openers.includes(char) && text[end] === closers[openers.indexOf(char)]) {
      line += text.slice(at, ++end);
    } else if (openers.includes(char)) {
      line += json || !line || (text[at - 1] as string) <= ' ' ? char : ` ${char}`;
      endLine();
      parentheses.push(0);
    } else if (closers.includes(char)) {
      endLine();
      if (parentheses.length > 1) parentheses.pop();
      line = char;
      if (language === 'css' || (!json && !',;).('.includes(text[end] ?? ''))) endLine();
    } else {
      line += json && char === ':' ? ': ' : text.slice(at, end);
      if (char === '(' || char === ')') parentheses.push((parentheses.pop() as number) + (char === '(' ? 1 : -1));
      const endsStatement = json ? char === ',' : char === ';' && (parentheses.at(-1) as number) <= 0;
      if (endsStatement || text[end - 1] === '\n') endLine();
    }
  }
  endLine();
  return lines;
}

function reflowMarkup(text: string): string[] {
  const lines: string[] = [];
  const tagStart = /<[a-z/!?]/gi;
  const nextTag = (from: number, pattern = tagStart): number => {
    pattern.lastIndex = from;
    return pattern.exec(text)?.index ?? text.length;
  };
  let depth = 0;
  let at = 0;
  while (at < text.length) {
    const start = nextTag(at);
    const words = text.slice(at, start).trim();
    if (words) lines.push(indent(depth) + words);
    if (start === text.length) break;
    at = after(text, text.startsWith('<!--', start) ? '-->' : '>', start);
    const tag = text.slice(start, at);
    if (tag[1] === '/') depth = Math.max(0, depth - 1);
    const embedded = /^<(script|style)\b/i.exec(tag)?.[1];
    const opens = tag[1] !== '/' && !tag.endsWith('/>') && !VOID_TAG.test(tag);
    const next = opens ? nextTag(at, embedded ? new RegExp(`</${embedded}`, 'gi') : tagStart) : at;
    // An element that holds only words stays on one line.
    if (opens && text[next + 1] === '/' && (!embedded || next === at)) {
      at = after(text, '>', next);
      lines.push(indent(depth) + text.slice(start, at));
      continue;
    }
    lines.push(indent(depth) + tag);
    if (opens) depth++;
    if (!opens || !embedded) continue;
    const language = embedded.toLowerCase() === 'style' ? 'css' : 'javascript';
    for (const line of reflowCode(text.slice(at, next), language, depth)) lines.push(line);
    at = next;
  }
  return lines;
}

export function reflow(text: string, language: Language): string {
  return (language === 'xml' ? reflowMarkup(text) : reflowCode(text, language)).join('\n');
}

export function looksMinified(text: string): boolean {
  const sample = text.slice(0, 100_000);
  return sample.length / sample.split('\n').length > 160;
}
