import { type Condition, type Middleware, Unchanged } from '../chain/api.ts';
import { type HeaderMap, mediaTypeOf } from '../http/headers.ts';
import { attributeOf, keywordOf, type Tag, tagsOf, unescapeAttribute } from '../http/html.ts';
import { applyEdits, type Edit } from '../text/edits.ts';
import { parseJson, patchJson } from './json/text.ts';
import { hashOf, type Need, newNonce, nonceEdit, PagePolicies } from './page/csp.ts';
import { declinesAllButPages, XHTML } from './page/pages-only.ts';
import { isPlainObject } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

/** What is taken from one element, and the hashes by which a policy may have known it. */
interface Removal {
  tag: Tag;
  edits: Edit[];
  hashes: string[];
}

/** A URL or a quoted value is matched whole, so that nothing inside one is taken for a parameter. */
const LINK_PART = /<[^>]*>?|"[^"]*"?|(;[ \t]*integrity[ \t]*=[ \t]*(?:"[^"]*"|[^;,]*))/gi;

function dropFromHeaders(headers: HeaderMap): void {
  // These would refuse every script that has no integrity.
  delete headers['integrity-policy'];
  delete headers['integrity-policy-report-only'];
  const drop = (link: string | number): string => `${link}`.replace(LINK_PART, (part, found) => (found ? '' : part));
  const { link } = headers;
  if (link !== undefined) headers.link = Array.isArray(link) ? link.map(drop) : drop(link);
}

function attributeRemoval(page: string, tag: Tag): Removal | undefined {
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

function importMapRemoval(page: string, tag: Tag): Removal | undefined {
  if (keywordOf(tag, 'type') !== 'importmap') return undefined;
  const source = page.slice(tag.end, tag.textEnd);
  let map: unknown;
  try {
    map = parseJson(source);
  } catch {
    // A browser ignores it too.
    return undefined;
  }
  if (!isPlainObject(map) || !('integrity' in map)) return undefined;
  const text = patchJson(source, { ...map, integrity: undefined });
  const hashes = ['sha256', 'sha384', 'sha512'].map((algorithm) => hashOf(source, algorithm));
  return { tag, edits: [{ start: tag.end, end: tag.textEnd, text }], hashes };
}

/** An element that a policy allowed by its hash gets a nonce in the hash's place. */
function keepAllowed(removals: Removal[], policies: PagePolicies): Edit[] {
  const sources = new Set(policies.texts.flatMap((text) => text.split(/[\s;,]+/)));
  const orphans = removals.filter(
    ({ tag, hashes }) => !attributeOf(tag, 'nonce') && hashes.some((hash) => sources.has(`'${hash}'`)),
  );
  if (orphans.length === 0) return [];
  const nonce = newNonce();
  const directives = orphans.map(({ tag }) =>
    keywordOf(tag, 'rel') === 'stylesheet' ? 'style-src-elem' : 'script-src-elem',
  );
  const needs = [...new Set(directives)].map((directive): Need => ({ directive, token: `nonce-${nonce}` }));
  return [...orphans.map(({ tag }) => nonceEdit(tag, nonce)), ...policies.widen(needs)];
}

function dropFromPage(page: string, headers: HeaderMap): string | Unchanged {
  const policies = new PagePolicies(headers);
  const removals: Removal[] = [];
  for (const tag of tagsOf(page, { xml: mediaTypeOf(String(headers['content-type'])) === XHTML })) {
    policies.see(tag);
    if (tag.name !== 'script' && tag.name !== 'link') continue;
    const removal = importMapRemoval(page, tag) ?? attributeRemoval(page, tag);
    if (removal) removals.push(removal);
  }
  if (removals.length === 0) return new Unchanged('no match: the page has no integrity checks');
  return applyEdits(page, [...removals.flatMap(({ edits }) => edits), ...keepAllowed(removals, policies)]);
}

/**
 * Removes a page's Subresource Integrity checks, so that the browser accepts scripts and styles that a rule has
 * changed. Use it on the page's host, also when the scripts come from another.
 *
 * @example
 * export default [dropIntegrity(), replace('debug:!1', 'debug:!0', 'type:js')];
 */
export function dropIntegrity(filter?: Condition, ...surplus: never[]): Middleware {
  return builtIn('dropIntegrity', { filter, actsOn: 'response', surplus }, (_req, res, next, context) => {
    res.on('headers', (headers) => context.matchesResponse() && dropFromHeaders(headers));
    context.onResponseBody({
      kind: 'text',
      declines: declinesAllButPages,
      apply: (page) => dropFromPage(page, res.headers),
    });
    next();
  });
}
