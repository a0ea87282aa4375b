import {
  type Condition,
  type Middleware,
  type MiddlewareContext,
  type Request,
  type Response,
  Unchanged,
} from '../chain/api.ts';
import { mediaTypeOf } from '../http/headers.ts';
import { tagsOf } from '../http/html.ts';
import { applyEdits } from '../text/edits.ts';
import { type Need, newNonce, PagePolicies } from './page/csp.ts';
import { markForPolicy } from './page/inject-needs.ts';
import { declinesAllButPages, XHTML } from './page/pages-only.ts';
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

function element(name: 'script' | 'style', code: string | undefined, xml: boolean): string {
  if (!code) return '';
  if (xml) return `<${name}><![CDATA[${code.replaceAll(']]>', ']]]]><![CDATA[>')}]]></${name}>`;
  // Either would move the element's end. In a string, a pattern or a comment, the escape means the same.
  const safe = code.replace(new RegExp(`</(?=${name})`, 'gi'), '<\\/');
  return `<${name}>${name === 'script' ? safe.replaceAll('<!--', '\\x3C!--') : safe}</${name}>`;
}

/** A page may leave out any of its structural tags. */
function survey(page: string, xml: boolean, policies: PagePolicies): Record<'top' | 'headEnd' | 'end', number> {
  let top: number | undefined;
  let headEnd: number | undefined;
  const last = new Map<string, number>();
  for (const tag of tagsOf(page, { xml })) {
    policies.see(tag);
    // The charset's declaration must stay near the start.
    if (!/^(html|head|meta)$/.test(tag.name)) top ??= tag.start;
    if (tag.name === '/head' || tag.name === 'body') headEnd ??= tag.start;
    if (tag.name === '/body' || tag.name === '/html') last.set(tag.name, tag.start);
  }
  const end = last.get('/body') ?? last.get('/html') ?? page.length;
  return { top: top ?? end, headEnd: headEnd ?? end, end };
}

function injectInto(
  page: string,
  injection: Injection,
  req: Request,
  res: Response,
  context: MiddlewareContext,
): string | Unchanged {
  if (page === '') return new Unchanged('no body: the page is empty');
  if (req.headers['sec-fetch-dest'] === 'empty' && !/<(!doctype|html|head|body)[\s>]/i.test(page)) {
    return new Unchanged('wrong type: this is a fragment that a script fetched, not a page');
  }
  const xml = mediaTypeOf(String(res.headers['content-type'])) === XHTML;
  const policies = new PagePolicies(res.headers);
  const { top, headEnd, end } = survey(page, xml, policies);
  const pieces: [at: number, markup: string][] = [
    [headEnd, element('style', injection.style, xml)],
    [end, injection.html ?? ''],
    [injection.early ? top : end, element('script', injection.script, xml)],
  ];
  const nonce = policies.texts.length > 0 ? newNonce() : undefined;
  const needs: Need[] = [];
  const edits = pieces.map(([at, markup]) => ({
    start: at,
    end: at,
    text: nonce ? markForPolicy(markup, nonce, req.href, needs) : markup,
  }));
  if (injection.script && policies.forbidScripts) {
    context.note("the script will not run: the page's Content-Security-Policy has a sandbox without allow-scripts");
  }
  return applyEdits(page, [...edits, ...policies.widen(needs)]);
}

/**
 * Adds a script, a style or markup to HTML pages. A Content-Security-Policy is widened for just what is added.
 *
 * @example
 * inject({ style: '.ad { display: none }', script: 'document.title += " (patched)"' });
 */
export function inject(injection: Injection, filter?: Condition, ...surplus: never[]): Middleware {
  checkOptions(USAGE, injection, ['script', 'style', 'html', 'early']);
  const parts = [injection.script, injection.style, injection.html].filter((part) => part !== undefined);
  const wrong = parts.findIndex((part) => typeof part !== 'string');
  if (parts.length === 0 || wrong >= 0) throw wrongArgument(USAGE, 'a script, style or html as text', parts[wrong]);
  return builtIn('inject', { filter, actsOn: 'body', surplus }, (req, res, next, context) => {
    context.onResponseBody({
      kind: 'text',
      declines: declinesAllButPages,
      apply: (page) => injectInto(page, injection, req, res, context),
    });
    next();
  });
}
