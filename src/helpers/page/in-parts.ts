// How `inject` and `dropIntegrity` read a page, whole or as it arrives.

import { type BodyFacts, type EditedPart, Unchanged } from '../../chain/api.ts';
import { readPageStart, type Tag } from '../../formats/html.ts';
import type { HeaderMap } from '../../http/headers.ts';
import { mediaTypeIn } from '../../http/media.ts';
import { applyEdits, type Edit } from '../../text/edits.ts';
import { takeTurns } from '../../text/turns.ts';

const PART_SIZE = 32 * 1024;
const XHTML = 'application/xhtml+xml';

export function isXhtml(headers: HeaderMap): boolean {
  return mediaTypeIn(headers) === XHTML;
}

export function declinesAllButPages({ mediaType }: BodyFacts): string | undefined {
  if (mediaType === 'text/html' || mediaType === XHTML) return undefined;
  return `wrong type: ${mediaType || 'a body without a type'} is not HTML`;
}

export type PageEditor = (text: string, last: boolean) => EditedPart | Unchanged;

interface PageEditing {
  xml: boolean;
  /**
   * The edits for a part that ends between tags, or why the page stays as it is. The places of the tags and of the
   * edits count from the start of `html`, which may be a stand-in for earlier text.
   */
  editsFor(tags: Tag[], html: string, last: boolean): Edit[] | Unchanged;
  /** Whether an element's text must be in the same part as its tag. */
  needsText?(tag: Tag): boolean;
}

/** Gives a whole page to an editor of parts, and lets other traffic go on between them. */
export async function editWholePage(html: string, edit: PageEditor): Promise<string | Unchanged> {
  let [edited, at, held] = ['', 0, 0];
  for (;;) {
    // A long tag is read again with each part, so the parts grow with it.
    const end = at + 2 * held + PART_SIZE;
    const text = html.slice(at, end);
    const part = edit(text, end >= html.length);
    if (part instanceof Unchanged) return edited + text === html ? part : edited + text;
    edited += part.text;
    if (end >= html.length) return edited;
    held = part.held ?? 0;
    at = end - held;
    await takeTurns();
  }
}

/** Edits a page as it arrives. Only a tag that is cut in two is held back. */
export function editPageInParts({ xml, editsFor, needsText }: PageEditing): PageEditor {
  let context = '';
  return (text, last) => {
    const page = context + text;
    const start = context.length;
    const read = readPageStart(page, xml);
    const tags = read.tags.filter((tag) => tag.start >= start);
    const open = tags.at(-1);
    const waiting = !last && open?.textEnd === page.length && needsText?.(open) ? tags.pop() : undefined;
    const end = last ? page.length : Math.max(start, waiting?.start ?? read.at);
    if (end > start) context = waiting ? '' : read.context;
    const html = page.slice(0, end);
    const edits = editsFor(tags, html, last);
    if (last && edits instanceof Unchanged) return edits;
    const edited = edits instanceof Unchanged ? html : applyEdits(html, edits);
    return { text: edited.slice(start), held: page.length - end };
  };
}
