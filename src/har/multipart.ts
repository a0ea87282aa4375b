/** One part of a multipart form. Texts have one character for each byte. */
export interface FormPart {
  name: string;
  fileName: string | undefined;
  /** Where its content starts and ends in the body. */
  start: number;
  end: number;
  /** The body ends within this part. */
  isCut: boolean;
}

export function boundaryOf(contentType: string | undefined): string | undefined {
  return /boundary="?([^";]+)/i.exec(contentType ?? '')?.[1];
}

/** The parts of a body, as far as it goes. A part that is cut within its headers is left out. */
export function formParts(text: string, boundary: string): FormPart[] {
  const parts: FormPart[] = [];
  const delimiter = `\r\n--${boundary}`;
  let at = text.indexOf(`--${boundary}`);
  while (at >= 0) {
    const headEnd = text.indexOf('\r\n\r\n', at);
    if (headEnd < 0) break;
    const head = text.slice(at, headEnd);
    const next = text.indexOf(delimiter, headEnd + 2);
    const start = headEnd + 4;
    parts.push({
      name: /[; ]name="?([^"\r\n;]*)/i.exec(head)?.[1] ?? '',
      fileName: /[; ]filename="?([^"\r\n]*)/i.exec(head)?.[1],
      start,
      end: next < 0 ? text.length : Math.max(start, next),
      isCut: next < 0,
    });
    at = next < 0 || text.startsWith('--', next + delimiter.length) ? -1 : next + 2;
  }
  return parts;
}
