import { type Condition, type Middleware, Unchanged } from '../chain/api.ts';
import { attributeOf, keywordOf, type Tag, unescapeAttribute } from '../formats/html.ts';
import { readJson } from '../formats/json.ts';
import type { HeaderMap } from '../http/headers.ts';
import { applyEdits, type Edit } from '../text/edits.ts';
import { memberRemoval } from './json/text.ts';
import { hashOf, type Need, nonceEdit, PagePolicies } from './page/csp.ts';
import { declinesAllButPages, editPageInParts, editWholePage, isXhtml, type PageEditor } from './page/in-parts.ts';
import { builtIn } from './shared/built-in.ts';

/** What is taken from one element, and the hashes by which a policy may have known it. */
interface Removal {
  tag: Tag;
  edits: Edit[];
  hashes: string[];
}

const DIRECTIVES: Need['directive'][] = ['script-src-elem', 'style-src-elem'];
const NO_CHECKS = new Unchanged('no match: the page has no integrity checks');

/** A URL or a quoted value is matched whole, so that nothing inside one is taken for a parameter. */
const LINK_PART = /<[^>]*>?|"[^"]*"?|(;[ \t]*integrity[ \t]*=[ \t]*(?:"[^"]*"|[^;,]*))/gi;

/**
 * A service worker that fetches its files with their hashes would fail to install. This goes before its script, on the
 * first line, so that the others keep their numbers.
 */
const FOR_WORKERS =
  "{const bare=(init)=>init?.integrity?{...init,integrity:''}:init,get=fetch;" +
  'self.fetch=(input,init)=>get(input,bare(init));' +
  'self.Request=new Proxy(Request,{construct:(Real,[input,init],Made)=>Reflect.construct(Real,[input,bare(init)],Made)});}';

function dropFromHeaders(headers: HeaderMap): void {
  // These would refuse every script that has no integrity.
  delete headers['integrity-policy'];
  delete headers['integrity-policy-report-only'];
  const drop = (link: string | number): string => `${link}`.replace(LINK_PART, (part, found) => (found ? '' : part));
  const { link } = headers;
  if (link !== undefined) headers.link = Array.isArray(link) ? link.map(drop) : drop(link);
}

function attributeRemoval(page: string, tag: Tag): Removal | undefined {
  if (tag.name !== 'script' && tag.name !== 'link') return undefined;
  const found = tag.attributes.filter(({ name }) => name === 'integrity');
  if (found.length === 0) return undefined;
  // The space before it goes too, unless that would join two neighbours.
  const edits = found.map(({ start, end }) => ({
    start: page[start - 1] === ' ' && /[\s>]/.test(page[end] ?? '') ? start - 1 : start,
    end,
    text: '',
  }));
  return { tag, edits, hashes: found.flatMap(({ value }) => unescapeAttribute(value).split(/\s+/)) };
}

function isImportMap(tag: Tag): boolean {
  return tag.name === 'script' && keywordOf(tag, 'type') === 'importmap';
}

function importMapRemoval(page: string, tag: Tag): Removal | undefined {
  if (!isImportMap(tag)) return undefined;
  const source = page.slice(tag.end, tag.textEnd);
  const map = readJson(source);
  // A browser ignores a map that is not JSON, too.
  if (!map?.members.some(({ key }) => key === 'integrity')) return undefined;
  const firstKept = map.members.findIndex(({ key }) => key !== 'integrity');
  const edits = map.members.flatMap(({ key }, index) =>
    key === 'integrity' ? memberRemoval(map, index, firstKept >= 0 && firstKept < index) : [],
  );
  const text = applyEdits(source, edits);
  const hashes = ['sha256', 'sha384', 'sha512'].map((algorithm) => hashOf(source, algorithm));
  return { tag, edits: [{ start: tag.end, end: tag.textEnd, text }], hashes };
}

/** The elements that a policy allowed by their hash. They get a nonce in its place. */
function orphansOf(removals: Removal[], policies: PagePolicies): Tag[] {
  const sources = new Set(policies.texts.flatMap((text) => text.split(/[\s;,]+/)));
  return removals
    .filter(({ tag, hashes }) => !attributeOf(tag, 'nonce') && hashes.some((hash) => sources.has(`'${hash}'`)))
    .map(({ tag }) => tag);
}

/** A policy is sent before the elements that it allows. So where it names hashes, it gets a nonce just in case. */
function editorFor(headers: HeaderMap): PageEditor {
  const policies = new PagePolicies(headers);
  const { nonce } = policies;
  const needs = (): Need[] =>
    (policies.nameHashes ? DIRECTIVES : []).map((directive) => ({ directive, token: `nonce-${nonce}` }));
  policies.widenHeaders(needs());
  const editsFor = (tags: Tag[], html: string): Edit[] | Unchanged => {
    policies.see(tags);
    const removals = tags.flatMap((tag) => importMapRemoval(html, tag) ?? attributeRemoval(html, tag) ?? []);
    const nonces = orphansOf(removals, policies).map((tag) => nonceEdit(tag, nonce));
    const edits = [...removals.flatMap((removal) => removal.edits), ...nonces, ...policies.widenMetas(needs())];
    return edits.length > 0 ? edits : NO_CHECKS;
  };
  return editPageInParts({ xml: isXhtml(headers), editsFor, needsText: isImportMap });
}

/**
 * Removes a page's Subresource Integrity checks, so that the browser accepts scripts and styles that a rule has
 * changed. Use it on the page's host, also when the scripts come from another.
 *
 * @example
 * export default [dropIntegrity(), replace('debug:!1', 'debug:!0', 'type:js')];
 */
export function dropIntegrity(filter?: Condition, ...surplus: never[]): Middleware {
  return builtIn('dropIntegrity', { filter, actsOn: 'response', surplus }, (req, res, next, context) => {
    if (req.headers['service-worker'] === 'script') {
      context.onResponseBody({ kind: 'text', apply: (script) => FOR_WORKERS + script });
      return next();
    }
    res.on('headers', (headers) => context.matchesResponse() && dropFromHeaders(headers));
    context.onResponseBody({
      kind: 'text',
      declines: declinesAllButPages,
      apply: (page) => (/integrity/i.test(page) ? editWholePage(page, editorFor(res.headers)) : NO_CHECKS),
      inParts: () => ({ adds: '', edit: editorFor(res.headers) }),
    });
    return next();
  });
}
