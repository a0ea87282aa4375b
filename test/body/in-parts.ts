// Drives a rule's editor as the body phase does, without a proxy.
import fc from 'fast-check';

export const sizes = fc.array(fc.integer({ min: 1, max: 12 }), { minLength: 1, maxLength: 5 });

/** Texts made of these pieces. */
export const textOf = (pieces, maxLength = 24) =>
  fc.array(fc.constantFrom(...pieces), { maxLength, size: 'max' }).map((all) => all.join(''));

/** Cuts between characters, as a decoder does. */
export function cutText(text, lengths) {
  const characters = [...text];
  const parts = [];
  while (characters.length > 0) parts.push(characters.splice(0, lengths[parts.length % lengths.length]).join(''));
  return parts;
}

/** What the editor sends for each part, and then for the end. */
export async function sentFor(editor, parts) {
  const sent = [];
  let held = '';
  for (const [index, part] of [...parts, ''].entries()) {
    const text = held + part;
    const result = await editor.edit(text, index === parts.length);
    held = text.slice(text.length - (result?.held ?? 0));
    sent.push(result?.text ?? text);
  }
  return sent;
}

export const HTML_PIECES = [
  ...['<', '>', '/', '!', '-', '--', ' ', '"', "'", '=', 'a', 'é', '😀', ']', ']]>', '<![CDATA[', '<?x', '<!--', '-->'],
  ...['--!>', '<script', '</script', '<script>', '</script>', '<title>', '</title>', '<title/>', '<style>', '</style '],
  ...['<textarea>', '</textarea>', '<p a="', '<meta>', '<html>', '<head>', '</head>', '<link integrity=x>', '<br/>'],
];
