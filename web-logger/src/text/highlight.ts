import hljs from 'highlight.js/lib/core';
import css from 'highlight.js/lib/languages/css';
import graphql from 'highlight.js/lib/languages/graphql';
import javascript from 'highlight.js/lib/languages/javascript';
import json from 'highlight.js/lib/languages/json';
import xml from 'highlight.js/lib/languages/xml';
import type { Language } from './language.ts';

/** Run `i` of the text ends at `ends[i]`, and has the scope `names[scopes[i]]`. */
export interface Colours {
  ends: Uint32Array;
  scopes: Uint8Array;
  names: string[];
}

for (const [name, grammar] of Object.entries({ css, graphql, javascript, json, xml }))
  hljs.registerLanguage(name, grammar);

/** The library gives HTML. Only offsets are taken from it, so that no markup made from traffic reaches the page. */
export function highlight(text: string, language: Language): Colours {
  const html = hljs.highlight(text, { language, ignoreIllegals: true }).value;
  const ends: number[] = [];
  const scopes: number[] = [];
  const names = [''];
  const open = [0];
  let offset = 0;
  for (const [piece, name] of html.matchAll(/<span class="(?:hljs-)?([\w-]+)[^>]*>|<\/span>|[^<]+/g)) {
    if (name) {
      if (!names.includes(name)) names.push(name);
      open.push(names.indexOf(name));
    } else if (piece === '</span>') {
      open.pop();
    } else {
      offset += piece.replace(/&[#\w]+;/g, '&').length;
      ends.push(offset);
      scopes.push(open.at(-1) ?? 0);
    }
  }
  return { ends: Uint32Array.from(ends), scopes: Uint8Array.from(scopes), names };
}
