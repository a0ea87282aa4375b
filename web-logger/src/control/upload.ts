// The text fields of an upload that also holds binary files. An edit of one leaves all other bytes as they are.
import { boundaryOf, type Part, partsOf } from '../../../src/formats/multipart.ts';
import { headerValue } from '../../../src/http/headers.ts';
import { bytesOfHeader, headerText, latin1, utf8 } from '../../../src/text/bytes.ts';
import { applyEdits } from '../../../src/text/edits.ts';
import type { Draft, Message } from './draft.ts';

export interface UploadPart extends Part {
  /** Its name in a draft. */
  field: `part ${number}`;
  /** Absent from a file. */
  text?: string;
}

/** The parts with their names as people read them. `body` has one character for each byte. */
export function partsIn(body: string, contentType: string | undefined): UploadPart[] {
  const boundary = boundaryOf(contentType);
  return Array.from(boundary ? partsOf(body, boundary) : [], (part, at) => {
    const [name, fileName] = [headerText(part.name), part.fileName && headerText(part.fileName)];
    const text = fileName === undefined ? utf8(bytesOfHeader(body.slice(part.start, part.end))) : undefined;
    return { ...part, field: `part ${at}`, name, fileName, text };
  });
}

/** Each key asks again about the same body. */
let last: { base64: string; type?: string; parts: UploadPart[] } | undefined;

export function uploadParts({ headers, bodyBase64: base64 = '' }: Message): UploadPart[] {
  const type = headerValue(headers, 'content-type');
  if (last?.base64 !== base64 || last.type !== type) last = { base64, type, parts: partsIn(atob(base64), type) };
  return last.parts;
}

/** The body with the fields that were typed in, as base64. */
export function editedUpload(message: Message, draft: Draft): string {
  const edits = uploadParts(message).flatMap(({ field, start, end }) =>
    draft[field] === undefined ? [] : { start, end, text: latin1(new TextEncoder().encode(draft[field])) },
  );
  return btoa(applyEdits(atob(message.bodyBase64 ?? ''), edits));
}
