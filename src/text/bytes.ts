// The web logger's page bundles this file, so it may not need Node.

/** The text, where the bytes are UTF-8 that would be written back exactly. */
export function utf8(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder('utf-8', { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

/** Recorded headers hold one byte in each character. An imported one may hold text instead. */
export function bytesOfHeader(value: string): Uint8Array<ArrayBuffer> {
  if (/[\u0100-\uffff]/.test(value)) return new TextEncoder().encode(value);
  const bytes = new Uint8Array(value.length);
  for (let at = 0; at < value.length; at++) bytes[at] = value.charCodeAt(at);
  return bytes;
}

/** One character for each byte. The browser's own latin1 decoder is really Windows-1252. */
export function latin1(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192) text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return text;
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(latin1(bytes));
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  return bytesOfHeader(atob(text));
}

/** Header bytes as people read them: UTF-8 where they are that. */
export function headerText(value: string): string {
  return /[\x80-\xff]/.test(value) ? (utf8(bytesOfHeader(value)) ?? value) : value;
}
