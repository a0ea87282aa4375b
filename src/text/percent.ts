const utf8 = new TextDecoder('utf-8', { ignoreBOM: true });

/** Undoes percent-encoding as a browser does: a stray `%` stays, and bytes that are not UTF-8 become U+FFFD. */
export function percentDecoded(text: string): string {
  return text.replace(/(?:%[\da-f]{2})+/gi, (run) =>
    utf8.decode(Uint8Array.from(run.slice(1).split('%'), (hex) => Number.parseInt(hex, 16))),
  );
}
