import { type Condition, type Middleware, type MiddlewareContext, type Request, Unchanged } from '../chain/api.ts';
import type { Tag } from '../formats/html.ts';
import type { HeaderMap } from '../http/headers.ts';
import type { Edit } from '../text/edits.ts';
import { markForPolicy, type Need, PagePolicies } from './page/csp.ts';
import { declinesAllButPages, editPageInParts, editWholePage, isXhtml } from './page/in-parts.ts';
import { type Place, placeFinder } from './page/places.ts';
import { checkOptions, wrongArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

export interface Injection {
  /** JavaScript, without tags. It runs at the end of the body. */
  script?: string;
  /** CSS, without tags. It goes at the end of the head, after the page's own. */
  style?: string;
  /** Markup for the end of the body, before the script. */
  html?: string;
  /** Runs the script before any of the page's own, when there is no body yet. */
  early?: boolean;
}

const USAGE = "inject({ script: 'console.log(document.title)' })";
const EMPTY = new Unchanged('no body: the page is empty', 'no-body');
const FRAGMENT = new Unchanged('wrong type: this is a fragment that a script fetched, not a page', 'wrong-type');
const SANDBOXED = "the script will not run: the page's Content-Security-Policy has a sandbox without allow-scripts";

function element(name: 'script' | 'style', code: string | undefined, xml: boolean): string {
  if (!code) return '';
  if (xml) return `<${name}><![CDATA[${code.replaceAll(']]>', ']]]]><![CDATA[>')}]]></${name}>`;
  // Either would move the element's end. In a string, a pattern or a comment, the escape means the same.
  const safe = code.replace(new RegExp(`</(?=${name})`, 'gi'), '<\\/');
  return `<${name}>${name === 'script' ? safe.replaceAll('<!--', '\\x3C!--') : safe}</${name}>`;
}

/** Puts an injection into one page. `allow` widens the policies in the headers for it. */
function injectorFor({ style, html, script, early }: Injection, req: Request, headers: HeaderMap) {
  const xml = isXhtml(headers);
  const policies = new PagePolicies(headers);
  const placesIn = placeFinder();
  const needs: Need[] = [];
  const wanted: [Place, string][] = [
    ['headEnd', element('style', style, xml)],
    ['end', html ?? ''],
    [early ? 'top' : 'end', element('script', script, xml)],
  ];
  // These have yet to find their places. `marked` is the markup for a page that has a policy.
  let pieces = wanted.map(([place, markup]) => ({
    place,
    markup,
    marked: markForPolicy(markup, policies.nonce, req.href, needs),
  }));
  let isEmpty = true;
  // What a script fetches is taken for a fragment until it shows a page's structure.
  let isPage = req.headers['sec-fetch-dest'] !== 'empty';

  function editsFor(tags: Tag[], page: string, last: boolean): Edit[] | Unchanged {
    policies.see(tags);
    const places = placesIn(tags, last ? page.length : undefined);
    const edits = policies.widenMetas(needs);
    isEmpty &&= page === '';
    isPage ||= /<(!doctype|html|head|body)[\s>]/i.test(page);
    if (isEmpty) return EMPTY;
    if (!isPage) return FRAGMENT;
    for (const { place, markup, marked } of pieces) {
      const at = places[place];
      if (at !== undefined) edits.push({ start: at, end: at, text: policies.texts.length > 0 ? marked : markup });
    }
    pieces = pieces.filter(({ place }) => places[place] === undefined);
    return edits;
  }

  function allow(context: MiddlewareContext): void {
    if (script && policies.forbidScripts) context.note(SANDBOXED, 'sandbox', 'warning');
    policies.widenHeaders(needs);
  }

  return { adds: wanted.map(([, markup]) => markup).join(''), edit: editPageInParts({ xml, editsFor }), allow };
}

/**
 * Adds a script, a style or markup to HTML pages. A Content-Security-Policy is widened for just what is added.
 *
 * @example
 * inject({ style: '.ad { display: none }', script: 'document.title += " (patched)"' });
 */
export function inject(injection: Injection, filter?: Condition, ...surplus: never[]): Middleware {
  checkOptions(USAGE, injection, ['script', 'style', 'html'], ['early']);
  const parts = [injection.script, injection.style, injection.html].filter((part) => part !== undefined);
  const wrong = parts.findIndex((part) => typeof part !== 'string');
  if (parts.length === 0 || wrong >= 0) throw wrongArgument(USAGE, 'a script, style or html as text', parts[wrong]);
  return builtIn('inject', { filter, actsOn: 'body', surplus }, (req, res, next, context) => {
    context.onResponseBody({
      kind: 'text',
      declines: declinesAllButPages,
      async apply(page) {
        const { edit, allow } = injectorFor(injection, req, res.headers);
        const result = await editWholePage(page, edit);
        if (typeof result === 'string') allow(context);
        return result;
      },
      inParts() {
        const { allow, ...editor } = injectorFor(injection, req, res.headers);
        allow(context);
        return editor;
      },
    });
    next();
  });
}
