// Finds the tags of a page with their places, so that an edit leaves every other character as it is.
import { matchFrom } from '../text/patterns.ts';
import { REFERENCES, unescaped } from './escapes.ts';

export interface Attribute {
  /** In lower case. */
  name: string;
  /** As written, without its quotes. */
  value: string;
  start: number;
  valueStart: number;
  end: number;
}

export interface Tag {
  /** In lower case. An end tag's starts with `/`. */
  name: string;
  attributes: Attribute[];
  start: number;
  end: number;
  /** Where the text ends of an element that holds no tags, such as `script`. For any other it equals `end`. */
  textEnd: number;
}

const TEXT_ONLY = /^(script|style|textarea|title|xmp|iframe|noembed|noframes)$/;
const TAG_START = /<(?:(\/?[a-z][^\t\n\f\r />]*)|!--|[!?/])/gi;
const COMMENT_END = /--!?>/g;
const BETWEEN_ATTRIBUTES = /[\t\n\f\r /]*/y;
const ATTRIBUTE = /(.[^\t\n\f\r />=]*)(?:[\t\n\f\r ]*=[\t\n\f\r ]*(?:"([^"]*)"?|'([^']*)'?|([^\t\n\f\r >]*)))?/sy;
const SCRIPT_MARK = /<!(?=--)|-->|<\/?script(?=[\t\n\f\r />])/gi;
/** Text that brings a script into each state. */
const SCRIPT_STATES = { plain: '', commented: '<!-- ', nested: '<!-- <script>' };
const CUT_TEXT_MARK = /<\/?[a-z]{0,8}$|(?:<!)?-{0,2}$/i;
const LONGEST_MARK = 10;
const LONGEST_CONTEXT = 200;

/** Where the reading of a page that is still arriving can go on. */
export interface Resumption {
  /** What comes later cannot change how the text before this place is read. */
  at: number;
  /** Stands in for that text: the opening of the comment or the element, such as `<script>`, that it ends in. */
  context: string;
}

/**
 * The start and end tags in order, as the HTML standard's tokenizer finds them. Comments hold none. The result says
 * how to go on, should the page turn out longer.
 */
export function* tagsOf(html: string, { xml = false } = {}): Generator<Tag, Resumption> {
  for (let at = 0; ; ) {
    const match = matchFrom(TAG_START, html, at);
    if (!match) return { at: html.endsWith('<') ? html.length - 1 : html.length, context: '' };
    if (match[1] === undefined) {
      const end = endOfNonTag(html, match.index, xml);
      if (typeof end !== 'number') return end;
      at = end;
      continue;
    }
    const tag = readTag(html, match[1].toLowerCase(), match.index, match.index + match[0].length);
    if (!tag) return { at: match.index, context: '' };
    // `<title/>` closes itself in inline SVG too.
    const closed = html[tag.end - 2] === '/' && (xml || tag.name === 'title');
    const end = TEXT_ONLY.test(tag.name) && !closed ? endOfText(html, tag) : tag.end;
    tag.textEnd = typeof end === 'number' ? end : html.length;
    yield tag;
    if (typeof end !== 'number') return end;
    at = end;
  }
}

/** As `tagsOf`, for a page that is still arriving. */
export function readPageStart(html: string, xml: boolean): Resumption & { tags: Tag[] } {
  const tags: Tag[] = [];
  const reader = tagsOf(html, { xml });
  for (let step = reader.next(); ; step = reader.next()) {
    if (step.done) return { tags, ...step.value };
    tags.push(step.value);
  }
}

/** Where the end of the text could be the beginning of a mark that `pattern` describes. */
function startOfCutMark(html: string, pattern: RegExp): number {
  return html.length - (pattern.exec(html.slice(-LONGEST_MARK))?.[0].length ?? 0);
}

function endOfNonTag(html: string, start: number, xml: boolean): number | Resumption {
  const resumeInside = (opening: string, cutMark: RegExp): Resumption => {
    const at = startOfCutMark(html, cutMark);
    return at > start + opening.length ? { at, context: `${opening} ` } : { at: start, context: '' };
  };
  if (html.startsWith('<!--', start)) {
    const end = matchFrom(COMMENT_END, html, start + 2);
    return end ? end.index + end[0].length : resumeInside('<!--', /--?!?$/);
  }
  if (xml && html.startsWith('<![CDATA[', start)) {
    const end = html.indexOf(']]>', start);
    return end < 0 ? resumeInside('<![CDATA[', /\]\]?$/) : end + 3;
  }
  const end = html.indexOf('>', start);
  return end < 0 ? { at: start, context: '' } : end + 1;
}

function readTag(html: string, name: string, start: number, nameEnd: number): Tag | undefined {
  const attributes: Attribute[] = [];
  for (let at = nameEnd; ; ) {
    at += matchFrom(BETWEEN_ATTRIBUTES, html, at)?.[0].length ?? 0;
    if (html[at] === '>') return { name, attributes, start, end: at + 1, textEnd: at + 1 };
    const match = matchFrom(ATTRIBUTE, html, at);
    if (!match) return undefined;
    const quoted = match[2] ?? match[3];
    const value = quoted ?? match[4] ?? '';
    const end = at + match[0].length;
    const valueStart = end - value.length - (quoted === undefined ? 0 : 1);
    attributes.push({ name: (match[1] as string).toLowerCase(), value, start: at, valueStart, end });
    at = end;
  }
}

function endOfText(html: string, { name, start, end }: Tag): number | Resumption {
  const at = Math.max(end, startOfCutMark(html, CUT_TEXT_MARK));
  // The attributes say what kind of text follows, but a long tag would be read again with every part.
  const opening = (): string => (end - start > LONGEST_CONTEXT ? `<${name}>` : html.slice(start, end));
  if (name !== 'script') {
    return matchFrom(new RegExp(`</${name}[\\t\\n\\f\\r />]`, 'gi'), html, end)?.index ?? { at, context: opening() };
  }
  // Between `<!--` and `-->`, a `<script` in a script's text takes the next `</script` for itself.
  let state: keyof typeof SCRIPT_STATES = 'plain';
  let mark = matchFrom(SCRIPT_MARK, html, end);
  for (; mark && mark.index < at; mark = SCRIPT_MARK.exec(html)) {
    if (mark[0] === '-->') state = 'plain';
    else if (mark[0] === '<!') state = state === 'plain' ? 'commented' : state;
    else if (mark[0][1] !== '/') state = state === 'commented' ? 'nested' : state;
    else if (state === 'nested') state = 'commented';
    else return mark.index;
  }
  return { at, context: opening() + SCRIPT_STATES[state] };
}

/** Of repeats, browsers use the first. */
export function attributeOf(tag: Tag, name: string): Attribute | undefined {
  return tag.attributes.find((attribute) => attribute.name === name);
}

/** An attribute that holds a keyword, such as `type`: trimmed and in lower case, or '' without one. */
export function keywordOf(tag: Tag, name: string): string {
  return attributeOf(tag, name)?.value.trim().toLowerCase() ?? '';
}

/** An attribute's value with the character references that templates write turned into characters. */
export function unescapeAttribute(value: string): string {
  return value.replace(new RegExp(REFERENCES.whole, 'g'), unescaped);
}
