import { createRequire } from 'node:module';
import { LoadError } from '../load-error.ts';
import { tokenize } from './tokens.ts';

type Position = [line: number, column: number];

interface CoffeeScript {
  compile(
    source: string,
    options: { bare: true; sourceMap: true; filename: string },
  ): { js: string; sourceMap: { sourceLocation(generated: Position): Position | undefined } };
}

/** A line break between two tokens means nothing after the first kind, or before the second. */
const OPENS = /^[;{([,]$/;
const CONTINUES = /^(?:[)\]}]|\??\.)$/;

/** JavaScript in which each statement stands on the line of its CoffeeScript, so that stacks need no source map. */
export function compileCoffee(file: string, source: string): string {
  const { js, sourceMap } = translate(file, source);
  let laidOut = '';
  let [line, generatedLine, lineStart] = [0, 0, 0];
  let previous = { text: ';', end: 0 };
  const passOver = (text: string, offset: number): number => {
    const lines = text.split('\n');
    if (lines.length > 1) lineStart = offset + text.lastIndexOf('\n') + 1;
    generatedLine += lines.length - 1;
    return lines.length - 1;
  };
  for (const token of tokenize(file, js, false)) {
    const gap = js.slice(previous.end, token.start);
    const startsLine = passOver(gap, previous.end) > 0;
    const [wanted = 0] = sourceMap.sourceLocation([generatedLine, token.start - lineStart]) ?? [];
    const inTemplate = gap === '' && !/^\??\.$/.test(token.text);
    const free = OPENS.test(previous.text) || CONTINUES.test(token.text);
    // Embedded JavaScript may end its statements with line breaks alone.
    const needed = startsLine && !free && previous.text !== '}' ? 1 : 0;
    const breaks =
      startsLine || (free && !inTemplate && !isTemplateText(js, token)) ? Math.max(wanted - line, needed) : 0;
    laidOut += ('\n'.repeat(breaks) || (gap && ' ')) + token.text;
    line += breaks + passOver(token.text, token.start);
    previous = token;
  }
  return laidOut;
}

function isTemplateText(js: string, token: { end: number }): boolean {
  return js.startsWith('`', token.end) || js.startsWith('${', token.end);
}

function translate(file: string, source: string): ReturnType<CoffeeScript['compile']> {
  // The package's main module would change `require` and the stack traces of the whole process.
  const coffee: CoffeeScript = createRequire(import.meta.url)('coffeescript/lib/coffeescript/coffeescript.js');
  try {
    return coffee.compile(source, { bare: true, sourceMap: true, filename: file });
  } catch (error) {
    const { message, location } = error as Error & { location?: { first_line: number } };
    throw new LoadError(`SyntaxError: ${message}`, file, location && location.first_line + 1);
  }
}
