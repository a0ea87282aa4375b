// Widens a page's Content-Security-Policy, in its headers and its meta tags, for named things and no others.
import { createHash, randomBytes } from 'node:crypto';
import { type Attribute, attributeOf, keywordOf, type Tag, tagsOf, unescapeAttribute } from '../../formats/html.ts';
import type { HeaderMap } from '../../http/headers.ts';
import { applyEdits, type Edit } from '../../text/edits.ts';

/** Something that a policy must let through. */
export interface Need {
  /** The directive that governs it. */
  directive: 'script-src-elem' | 'style-src-elem' | 'script-src-attr' | 'style-src-attr' | 'img-src' | 'frame-src';
  /** The nonce or hash that names it, where it can have one. */
  token?: string;
  /** A source that covers its URL, where it is not inline. */
  url?: string;
}

const HEADERS = ['content-security-policy', 'content-security-policy-report-only'];
/** A page that never ends must not pile them up. */
const MAX_STATED = 100;
const NONCE_OR_HASH = /^'(nonce|sha256|sha384|sha512)-/i;

/** A browser hashes text as it has parsed it, with its line ends made alike. */
export function hashOf(text: string, algorithm = 'sha256'): string {
  return `${algorithm}-${createHash(algorithm).update(text.replace(/\r\n?/g, '\n')).digest('base64')}`;
}

/** The directives that stand in for one that a policy lacks, nearest first. */
function fallbacksOf(directive: string): string[] {
  const nearest = directive === 'frame-src' ? 'child-src' : directive.replace(/-(elem|attr)$/, '');
  return [directive, nearest, 'default-src'];
}

function has(sources: string[], keyword: string): boolean {
  return sources.some((source) => source.toLowerCase() === keyword);
}

/** The sources with those that a need adds, or undefined when it needs none. */
function sourcesFor({ directive, token, url }: Need, sources: string[]): string[] | undefined {
  const strict = directive.startsWith('script') && has(sources, "'strict-dynamic'");
  // Any nonce or hash switches 'unsafe-inline' off, and with it the page's own inline code.
  const inlineIsFree = has(sources, "'unsafe-inline'") && !strict && !sources.some((each) => NONCE_OR_HASH.test(each));
  const added = inlineIsFree || !token ? url : `'${token}'`;
  if (!added || sources.includes(added)) return undefined;
  const kept = sources.filter((source) => source.toLowerCase() !== "'none'");
  if (!directive.endsWith('-attr') || has(kept, "'unsafe-hashes'")) return [...kept, added];
  // The hashes of the page's elements must not start to count for attributes.
  return [...kept.filter((source) => !NONCE_OR_HASH.test(source)), "'unsafe-hashes'", added];
}

function widenPolicy(policy: string, needs: Need[]): string {
  const directives = policy.split(';').map((text) => text.trim().split(/\s+/));
  const named = (name: string): string[] | undefined => directives.find(([first]) => first?.toLowerCase() === name);
  let changed = false;
  for (const need of needs) {
    const governing = fallbacksOf(need.directive).map(named).find(Boolean);
    const sources = governing && sourcesFor(need, governing.slice(1));
    if (!governing || !sources) continue;
    // A directive that stands in for others stays as it is, and a narrower copy is widened.
    const name = named(need.directive) ? need.directive : need.directive.replace(/-elem$/, '');
    if (named(name)) governing.splice(1, governing.length, ...sources);
    else directives.push([name, ...sources]);
    changed = true;
  }
  const written = directives.map((words) => words.join(' ')).filter(Boolean);
  return changed ? written.join('; ') : policy;
}

function widenList(list: string, needs: Need[]): string {
  const policies = list.split(',');
  return policies.map((policy) => widenPolicy(policy, needs)).join(',');
}

/** Every policy of one page. Each must allow a thing for it to run. */
export class PagePolicies {
  /** For the elements that are to be let through. */
  readonly nonce = randomBytes(16).toString('hex');
  readonly #headers: HeaderMap;
  /** The policies that the page states itself. */
  readonly #stated = new Set<string>();
  #metas: Attribute[] = [];

  constructor(headers: HeaderMap) {
    this.#headers = headers;
  }

  /** Takes note of the policies among the tags of the next part. */
  see(tags: Tag[]): void {
    this.#metas = [];
    for (const tag of tags) {
      const isPolicy = tag.name === 'meta' && keywordOf(tag, 'http-equiv') === 'content-security-policy';
      const content = isPolicy && attributeOf(tag, 'content');
      if (!content) continue;
      if (this.#stated.size < MAX_STATED) this.#stated.add(unescapeAttribute(content.value));
      this.#metas.push(content);
    }
  }

  get texts(): string[] {
    const sent = HEADERS.flatMap((name) => this.#headers[name] ?? []).map(String);
    return [...sent, ...this.#stated];
  }

  /** A sandbox stops every script, and has no exception for one. */
  get forbidScripts(): boolean {
    const directives = String(this.#headers['content-security-policy']).toLowerCase().split(/[;,]/);
    return directives.some((text) => /^sandbox(\s|$)/.test(text.trim()) && !text.includes('allow-scripts'));
  }

  /** Whether one of them lets an element through by its hash. */
  get nameHashes(): boolean {
    return this.texts.some((text) => /'sha\d+-/i.test(text));
  }

  widenHeaders(needs: Need[]): void {
    const widen = (list: string | number): string => widenList(String(list), needs);
    for (const name of HEADERS) {
      const value = this.#headers[name];
      if (value !== undefined) this.#headers[name] = Array.isArray(value) ? value.map(widen) : widen(value);
    }
  }

  /** The edits for the meta tags of that part. */
  widenMetas(needs: Need[]): Edit[] {
    return this.#metas.flatMap(({ value, start, end }) => {
      const policy = unescapeAttribute(value);
      const widened = widenList(policy, needs);
      const text = `content="${widened.replaceAll('&', '&amp;').replaceAll('"', '&quot;')}"`;
      return widened === policy ? [] : [{ start, end, text }];
    });
  }
}

/** Gives a start tag a nonce. It comes first, and so outranks one that is there. */
export function nonceEdit(tag: Tag, nonce: string): Edit {
  const at = tag.start + 1 + tag.name.length;
  return { start: at, end: at, text: ` nonce="${nonce}"` };
}

/** The narrowest source that covers the URL in an attribute. */
function sourceOf(tag: Tag, name: string, pageUrl: string): string | undefined {
  const value = attributeOf(tag, name)?.value;
  const url = value && URL.parse(unescapeAttribute(value), pageUrl);
  if (!url) return undefined;
  const { protocol, origin, pathname } = url;
  return origin === 'null' ? protocol : (origin + pathname).replace(/[;,]/g, encodeURIComponent);
}

function elementNeed(tag: Tag, token: string, pageUrl: string): Need | undefined {
  if (tag.name === 'script') return { directive: 'script-src-elem', token, url: sourceOf(tag, 'src', pageUrl) };
  if (tag.name === 'style' || (tag.name === 'link' && keywordOf(tag, 'rel').includes('stylesheet'))) {
    return { directive: 'style-src-elem', token, url: sourceOf(tag, 'href', pageUrl) };
  }
  if (tag.name === 'img') return { directive: 'img-src', url: sourceOf(tag, 'src', pageUrl) };
  if (tag.name === 'iframe') return { directive: 'frame-src', url: sourceOf(tag, 'src', pageUrl) };
  return undefined;
}

function attributeNeeds({ attributes }: Tag): Need[] {
  return attributes
    .filter(({ name }) => name === 'style' || name.startsWith('on'))
    .map(({ name, value }) => ({
      directive: name === 'style' ? 'style-src-attr' : 'script-src-attr',
      token: hashOf(unescapeAttribute(value)),
    }));
}

/**
 * Marks the markup's scripts and styles with a nonce, and adds what it needs to `needs`. Unlike a hash, a nonce
 * still holds after a later rule, or an escape for the page's charset, has changed the text.
 */
export function markForPolicy(markup: string, nonce: string, pageUrl: string, needs: Need[]): string {
  const edits: Edit[] = [];
  for (const tag of tagsOf(markup)) {
    const need = elementNeed(tag, `nonce-${nonce}`, pageUrl);
    if (need?.token) edits.push(nonceEdit(tag, nonce));
    needs.push(...(need ? [need] : []), ...attributeNeeds(tag));
  }
  return applyEdits(markup, edits);
}
