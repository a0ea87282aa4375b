// Copies of records without their secrets. mask/ finds them: by name, by shape, and by a value that is known already.

import { headerValue, withHeader } from '../http/headers.ts';
import { decompressedBody, type RecordedPart } from '../traffic/body.ts';
import type { BodyStep, ExchangeRecord, Note, RecordedMessage, RecordedRequest } from '../traffic/record.ts';
import { maskBytes, maskString } from './body.ts';
import { plainSpelling } from './escapes.ts';
import { maskHeaders, maskUrl } from './headers.ts';
import { KnownSecrets } from './known-secrets.ts';
import { hasLetterAndDigit } from './names.ts';
import type { Span } from './span.ts';
import type { Pass } from './text.ts';

/** Some servers give these as the Content-Encoding of a plain body, and browsers ignore them. */
const NO_CODING = /^(?:utf-?8|iso-8859-\d+|none|text|binary)$/i;

function maskPart<Part extends RecordedPart>(part: Part, pass: Pass, onLeftOut?: (problem: string) => void): Part {
  const headers = maskHeaders(part.headers, pass);
  const masked = { ...part, headers, trailers: part.trailers && maskHeaders(part.trailers, pass) };
  if (part.body.chunks.length === 0) return masked;
  const { bytes, problem } = decompressedBody(part);
  // What cannot be read here may well be read elsewhere.
  if (problem && !NO_CODING.test(headerValue(headers, 'content-encoding') ?? '')) {
    onLeftOut?.(problem);
    return { ...masked, body: { ...part.body, chunks: [], truncated: true } };
  }
  const content = maskBytes(bytes, headerValue(headers, 'content-type'), { ...pass, isBody: true });
  masked.body = { ...part.body, chunks: [content], decoded: true };
  // The old length would not fit the body, and would tell how long a password is.
  if (content.length !== bytes.length && part.body.size === bytes.length) masked.body.size = content.length;
  if (content.length !== bytes.length && headerValue(headers, 'content-length') === String(bytes.length)) {
    masked.headers = withHeader(headers, 'Content-Length', String(content.length));
  }
  return masked;
}

export function maskRequest(request: RecordedRequest, pass: Pass): RecordedRequest {
  return { ...maskPart(request, pass), url: maskUrl(request.url, pass) };
}

function maskMessage(message: RecordedMessage, pass: Pass): RecordedMessage {
  const text = (each: string): string => maskString(each, undefined, pass);
  const binary = (each: string): string =>
    maskBytes(Buffer.from(each, 'base64'), undefined, pass, true).toString('base64');
  const mask = message.type === 'binary' ? binary : text;
  const { data, original, id, event } = message;
  const labels = { id: id && text(id), event: event && text(event) };
  return { ...message, ...labels, data: mask(data), original: original && mask(original) };
}

/** `answering` is for what the origin said. */
export function maskRecord(record: ExchangeRecord, asking: Pass, answering = asking): ExchangeRecord {
  const pass = { ...asking, isBody: true };
  const { request, sentRequest, response, originResponse, messages, changes, notes, steps, error } = record;
  const prose = (text: string): string => maskString(text, undefined, pass);
  const maskStep = (step: BodyStep): BodyStep => {
    const contentType = headerValue(record[step.side]?.headers ?? [], 'content-type');
    return { ...step, text: maskString(step.text, contentType, pass) };
  };
  let leftOut: Note | undefined;
  const onLeftOut = (problem: string): void => {
    const text = `The body was left out, since it could not be searched for secrets. ${problem}`;
    leftOut = { site: 'HAR', code: 'left-out', level: 'warning', text };
  };
  const masked = {
    ...record,
    request: maskRequest(request, asking),
    sentRequest: sentRequest && maskRequest(sentRequest, asking),
    response: response && maskPart(response, answering, onLeftOut),
    originResponse: originResponse && maskPart(originResponse, answering, onLeftOut),
    messages: messages?.map((message) =>
      maskMessage(message, message.from === 'origin' ? { ...answering, isBody: true } : pass),
    ),
    changes: changes?.map((change) => ({ ...change, summary: prose(change.summary) })),
    notes: notes?.map((note) => ({ ...note, text: prose(note.text) })),
    steps: steps?.map(maskStep),
    comment: record.comment && prose(record.comment),
    error: error && { ...error, message: prose(error.message), remedy: error.remedy && prose(error.remedy) },
  };
  return leftOut ? { ...masked, notes: [...(masked.notes ?? []), leftOut] } : masked;
}

/** Whether a value can be masked wherever it turns up. A cookie such as `theme=default` would ruin every page. */
export function isDistinctive(value: string): boolean {
  if (/^[/{[]|:\/\//.test(value)) return false;
  return hasLetterAndDigit(value) || (value.length >= 16 && !value.includes(' '));
}

/** Learns the secrets of some records, and then masks them in any. */
export class Masker {
  #known = new KnownSecrets();
  #older: KnownSecrets | undefined;
  protected readonly known = (text: string): Span[] => this.#known.find(text).concat(this.#older?.find(text) ?? []);

  /**
   * Call it for every record first: a token that one request sends has come in the body of an earlier response.
   * `tally` gets each secret that the record holds.
   */
  learn(record: ExchangeRecord, tally?: Set<string>): void {
    const host = /\/\/([^/?#]*)/.exec(record.request.url)?.[1]?.replace(/^.*@/, '');
    const related = (written: string, certain = false, isPair = false): string => {
      // A slice would keep the whole body in memory that it was cut from.
      const text = Buffer.from(written, 'latin1').toString('latin1');
      const plain = plainSpelling(text);
      const isCommon = host?.includes(plain) || /^(?:undefined|password|default)$/.test(plain);
      if (isCommon || !(certain || isDistinctive(plain))) return plain;
      const isWord = /^(?:[A-Z]?[a-z]{1,10}|[A-Z]{1,10})$/.test(plain);
      for (const spelling of [text, plain, plain.replaceAll('+', ' ')]) {
        this.#known.add(spelling, { isWord, lead: isPair ? spelling.indexOf('=') + 1 : 0 });
      }
      return plain;
    };
    const found = (secret: string, certain?: boolean): void => {
      const plain = related(secret, certain);
      tally?.add(plain);
    };
    maskRecord(record, { known: tally && this.known, found, related, cookie: (pair) => related(pair, true, true) });
  }

  mask(record: ExchangeRecord): ExchangeRecord {
    return maskRecord(record, { known: this.known });
  }

  maskUrl(url: string): string {
    return maskUrl(url, { known: this.known });
  }

  protected know(secret: string): void {
    if (isDistinctive(secret)) this.#known.add(secret);
  }

  maskText(text: string): string {
    return maskString(text, undefined, { known: this.known });
  }

  /** Forgets what it learned before the last call of this, and has not learned again. That bounds its memory. */
  protected forgetOlder(): void {
    this.#older = this.#known;
    this.#known = new KnownSecrets();
  }
}
