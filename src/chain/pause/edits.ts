// Applies what was edited by hand at a breakpoint, for requests and responses alike.
import { isUtf8 } from 'node:buffer';
import { decodeText } from '../../formats/charset/charset.ts';
import { isSame, mapOf, ownValue } from '../../http/header-map.ts';
import { type HeaderMap, pairsOf, type RawHeaders, valueIn, withoutHeaders } from '../../http/headers.ts';
import { isTextType, looksLikeText, mediaTypeIn } from '../../http/media.ts';
import type { PausedMessage, PauseEdits } from '../../traffic/pause.ts';

const NOT_TEXT = 'The body is not text';

/** A paused message's body, decompressed, or why it is not at hand. */
export type PausedBody = { bytes: Buffer } | { problem: string };

/** The request or the response of a paused exchange. */
export interface PausedSide {
  readonly shown: RawHeaders;
  /** The headers of the body that is on its way. They say whether it is worth waiting for. */
  readonly coming: RawHeaders;
  /** The whole body, decompressed. It is still sent as it came, unless it is edited. */
  readBody(limit: number): Promise<Buffer>;
  /** Checks all the edits before it applies any. */
  apply(edits: PauseEdits, body: PausedBody): void;
}

function isText(bytes: Buffer, headers: HeaderMap): boolean {
  return isTextType(mediaTypeIn(headers)) || looksLikeText(bytes);
}

export function shownBody(
  body: PausedBody,
  headers: HeaderMap,
): Pick<PausedMessage, 'body' | 'bodyBase64' | 'bodyProblem'> {
  if ('problem' in body) return { bodyProblem: body.problem };
  // The text fields of a form can be edited beside a file, which must keep its bytes.
  const isUpload = mediaTypeIn(headers) === 'multipart/form-data' && !isUtf8(body.bytes);
  if (isUpload) return { bodyProblem: NOT_TEXT, bodyBase64: body.bytes.toString('base64') };
  if (!isText(body.bytes, headers)) return { bodyProblem: NOT_TEXT };
  return { body: decodeText(body.bytes, valueIn(headers, 'content-type')).text };
}

/** Text as bytes in the message's charset, whose Content-Type may have to change for it. Undefined for no change. */
export function editedBody(text: string | Buffer, body: PausedBody, headers: HeaderMap): Buffer | undefined {
  if (typeof text !== 'string') return 'bytes' in body && body.bytes.equals(text) ? undefined : text;
  const before = 'bytes' in body && isText(body.bytes, headers) ? body.bytes : undefined;
  const { bytes, contentType } = decodeText(before ?? Buffer.alloc(0), valueIn(headers, 'content-type')).encode(text);
  if (contentType && headers['content-type'] !== undefined) headers['content-type'] = contentType;
  return before?.equals(bytes) ? undefined : bytes;
}

/** Makes `map` say what `edited` says. The names in `fixed` stay, and so does whatever was not edited. */
export function applyHeaders(map: HeaderMap, shown: RawHeaders, edited: RawHeaders, fixed: string[]): void {
  const before = mapOf(withoutHeaders(shown, ...fixed));
  const after = mapOf(withoutHeaders(edited, ...fixed));
  for (const name in before) if (!Object.hasOwn(after, name)) delete map[name];
  for (const [spelling] of pairsOf(edited)) {
    const name = spelling.toLowerCase();
    const value = ownValue(after, name);
    if (isSame(value, ownValue(before, name))) continue;
    // The chain takes a new name's spelling from its key.
    map[Object.hasOwn(before, name) || name === 'content-type' ? name : spelling] = value;
  }
}
