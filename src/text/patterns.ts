/** The first match from a place on, or for a sticky pattern the match at that place. */
export function matchFrom(pattern: RegExp, text: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(text);
}

/** As `text.matchAll`, which copies its pattern on each call and so is slow for many short texts. */
export function* matchesOf(pattern: RegExp, text: string): Generator<RegExpExecArray> {
  for (let match = matchFrom(pattern, text, 0); match; ) {
    yield match;
    match = matchFrom(pattern, text, match.index + match[0].length);
  }
}

/** Where the string ends that `quote` has opened just before `from`. A backslash escapes the next character. */
export function endOfString(text: string, from: number, quote: string): number | undefined {
  for (let at = from; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text.startsWith(quote, at)) return at + quote.length;
  }
  return undefined;
}
