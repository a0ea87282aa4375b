// Follows the grammar of JSON (RFC 8259) through a text that is still arriving.

export type Scanned = { end: number } | 'incomplete' | 'invalid';

type Expecting = 'value' | 'key' | 'colon' | 'comma';

const SPACE = /[ \t\n\r]*/y;
// biome-ignore lint/suspicious/noControlCharactersInRegex: JSON forbids them in a string
const STRING_TEXT = /[^"\\\x00-\x1f]*/y;
const ESCAPE = /^\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/;
const CUT_ESCAPE = /^\\(?:u[\da-fA-F]{0,3})?$/;
const WORD = /[-+.\w]*/y;
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][-+]?\d+)?$/;
const NAMES = ['true', 'false', 'null'];

function skip(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  pattern.test(text);
  return pattern.lastIndex;
}

/** Finds the end of one value. Each call gets the text from the value's start, and reads only what is new. */
export class JsonScanner {
  readonly #closers: string[] = [];
  #expecting: Expecting = 'value';
  #mayClose = false;
  #inString = false;
  #at = 0;
  readonly #inLines: boolean;

  /** `inLines` is for NDJSON, where an object that begins a line is the next value, and the one before it was cut. */
  constructor(inLines: boolean) {
    this.#inLines = inLines;
  }

  /** How much of the text has been read and found valid. */
  get at(): number {
    return this.#at;
  }

  scan(text: string, last: boolean): Scanned {
    for (;;) {
      if (!this.#inString) this.#at = skip(SPACE, text, this.#at);
      const step = this.#inString ? this.#restOfString(text) : this.#token(text, last);
      if (step === 'incomplete') return last ? 'invalid' : step;
      if (step === 'invalid') return step;
      if (!this.#inString && this.#expecting === 'comma' && this.#closers.length === 0) return { end: this.#at };
    }
  }

  #token(text: string, last: boolean): 'read' | 'incomplete' | 'invalid' {
    const char = text[this.#at];
    const closer = this.#closers.at(-1);
    const expecting = this.#expecting;
    if (char === undefined) return 'incomplete';
    if (this.#inLines && char === '{' && this.#closers[0] === '}' && text[this.#at - 1] === '\n') return 'invalid';
    if (char === closer && (this.#mayClose || expecting === 'comma')) {
      this.#closers.pop();
      return this.#advance(1, 'comma');
    }
    if (expecting === 'comma') return char === ',' ? this.#advance(1, closer === '}' ? 'key' : 'value') : 'invalid';
    if (expecting === 'colon') return char === ':' ? this.#advance(1, 'value') : 'invalid';
    if (char === '"') {
      this.#inString = true;
      return this.#advance(1, expecting === 'key' ? 'colon' : 'comma');
    }
    if (expecting === 'key') return 'invalid';
    if (char === '{' || char === '[') {
      this.#closers.push(char === '{' ? '}' : ']');
      return this.#advance(1, char === '{' ? 'key' : 'value', true);
    }
    const end = skip(WORD, text, this.#at);
    const word = text.slice(this.#at, end);
    const isValue = NAMES.includes(word) || NUMBER.test(word);
    if (end < text.length || last) return isValue ? this.#advance(word.length, 'comma') : 'invalid';
    const mayGrow = isValue || NUMBER.test(`${word}0`) || NAMES.some((name) => name.startsWith(word));
    return mayGrow ? 'incomplete' : 'invalid';
  }

  #restOfString(text: string): 'read' | 'incomplete' | 'invalid' {
    for (;;) {
      this.#at = skip(STRING_TEXT, text, this.#at);
      if (this.#at === text.length) return 'incomplete';
      if (text[this.#at] === '"') break;
      const next = text.slice(this.#at, this.#at + 6);
      const length = ESCAPE.exec(next)?.[0].length;
      if (length === undefined) return CUT_ESCAPE.test(next) ? 'incomplete' : 'invalid';
      this.#at += length;
    }
    this.#inString = false;
    return this.#advance(1, this.#expecting);
  }

  #advance(length: number, expecting: Expecting, mayClose = false): 'read' {
    this.#at += length;
    this.#expecting = expecting;
    this.#mayClose = mayClose;
    return 'read';
  }
}
