import { mediaTypeOf } from '../../../src/http/headers.ts';
import { latin1 } from '../../../src/text/bytes.ts';

export interface FormPart {
  name?: string;
  fileName?: string;
  mediaType: string;
  bytes: Uint8Array<ArrayBuffer>;
}

function parameter(header: string, name: string): string | undefined {
  const match = new RegExp(`;[ \\t]*${name}=(?:"([^"]*)"|([^;\\s]+))`, 'i').exec(header);
  return match?.[1] ?? match?.[2];
}

/** The parts of a multipart body (RFC 2046, section 5.1). Of a body that was cut, the last is what is left of it. */
export function partsOf(bytes: Uint8Array<ArrayBuffer>, contentType: string): FormPart[] {
  const boundary = parameter(contentType, 'boundary');
  if (!boundary) return [];
  const parts: FormPart[] = [];
  let end = -2;
  for (const [index, piece] of `\r\n${latin1(bytes)}`.split(`\r\n--${boundary}`).entries()) {
    const start = index === 0 ? end : end + boundary.length + 4;
    end = start + piece.length;
    const headEnd = piece.indexOf('\r\n\r\n');
    if (index > 0 && piece.startsWith('--')) break;
    if (index === 0 || headEnd < 0) continue;
    const head = new TextDecoder().decode(bytes.subarray(start, start + headEnd));
    const disposition = /^content-disposition:(.*)/im.exec(head)?.[1] ?? '';
    parts.push({
      name: parameter(disposition, 'name'),
      fileName: parameter(disposition, 'filename'),
      mediaType: mediaTypeOf(/^content-type:(.*)/im.exec(head)?.[1]),
      bytes: bytes.subarray(start + headEnd + 4, end),
    });
  }
  return parts;
}
