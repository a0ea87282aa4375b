// Edits the text fields of a multipart form (RFC 7578).
import { Unchanged } from '../../chain/api.ts';
import { decodeText } from '../../formats/charset/charset.ts';
import { boundaryOf, type Part, partHeader, partsOf } from '../../formats/multipart.ts';
import { isTextType, looksLikeText, mediaTypeOf } from '../../http/media.ts';
import { takeTurns } from '../../text/turns.ts';
import type { PartTextEdit } from '../json/embedded.ts';

function isTextField(part: Part, content: Buffer): boolean {
  if (part.isCut || part.fileName !== undefined) return false;
  if (/^(?:base64|quoted-printable)$/i.test(partHeader(part, 'content-transfer-encoding') ?? '')) return false;
  const mediaType = mediaTypeOf(part.type);
  return mediaType === '' ? looksLikeText(content) : isTextType(mediaType);
}

/** Calls `edit` with each text field's value. Files, names and boundaries keep their bytes. */
export async function editFormFields(
  form: Buffer,
  contentType: string,
  edit: PartTextEdit,
): Promise<Buffer | Unchanged> {
  const boundary = boundaryOf(contentType);
  if (boundary === undefined)
    return new Unchanged("undecodable: the form's Content-Type names no boundary", 'undecodable', 'warning');
  let unchanged = new Unchanged('no match: the form has no text field');
  const pieces: Buffer[] = [];
  let copied = 0;
  for (const part of partsOf(form.toString('latin1'), boundary)) {
    await takeTurns();
    const content = form.subarray(part.start, part.end);
    if (!isTextField(part, content)) continue;
    const decoded = decodeText(content, part.type ?? 'text/plain; charset=utf-8');
    const result = await edit(decoded.text, part.type ?? '');
    if (typeof result !== 'string') {
      unchanged = result;
      continue;
    }
    if (`\n${result}`.includes(`\n--${boundary}`)) {
      return new Unchanged(
        "the form stays as it was, because a field's new text holds the form's boundary",
        'unsafe-edit',
        'warning',
      );
    }
    const { bytes, contentType: newType } = decoded.encode(result);
    const sized = part.head.replace(/^(content-length:).*/im, `$1 ${bytes.length}`);
    const head = newType ? sized.replace(/^(content-type:).*/im, (_, name) => `${name} ${newType}`) : sized;
    pieces.push(form.subarray(copied, part.start - part.head.length), Buffer.from(head, 'latin1'), bytes);
    copied = part.end;
  }
  return pieces.length > 0 ? Buffer.concat([...pieces, form.subarray(copied)]) : unchanged;
}
