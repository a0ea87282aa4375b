import { headerValue } from '../http/headers.ts';
import { BodyReader, type Framing } from '../http/http1/framing.ts';
import { HeadCollector } from '../http/http1/head.ts';
import { MalformedMessage } from '../http/message.ts';
import { UserError } from '../text/errors.ts';
import { announcesTunnel, DOUBT_MS, guessExtent, hasLostChunks } from './extent.ts';
import { framingOf, type Head, latin1Bytes, nameOf, parseHead, readable } from './head.ts';
import { Input } from './input.ts';
import { blankLength, knownStranger, startsMessage } from './sniff.ts';

/** How long a head may stand alone before it counts as `stalled`. It outlasts curl's 1 s wait for a 100 Continue. */
const STALL_MS = 2000;
const MAX_UNANSWERED = 1024;
const BOM = Buffer.from('\ufeff');

/** A part of the input. The `raw` bytes of all pieces, in order, are the input. */
export type Piece =
  /** `framing` is what the head declares. An `end` follows, unless the input is cut. */
  | { kind: 'head'; raw: Buffer; head: Head; framing: Framing }
  /** No body has followed, and maybe none will until the head has been passed on. */
  | { kind: 'stalled'; raw?: undefined }
  /** `data` is the content of `raw`, without the chunks' framing. */
  | { kind: 'body'; raw: Buffer; data: Buffer }
  /** `framing` is how the body did end. */
  | { kind: 'end'; raw?: undefined; framing: Framing; trailers: boolean }
  /** Empty lines between messages, a tunnel's bytes, or the beginning of a head that was cut. */
  | { kind: 'other'; raw: Buffer };

type Pieces<Result = void> = AsyncGenerator<Piece, Result>;

function notHttp(input: Input, previous: Head | undefined): UserError {
  const firstLine = input.bytes.toString('latin1', 0, 40).split(/\r?\n/)[0] as string;
  const advice = previous
    ? `Check the Content-Length of ${nameOf(previous)}; with "curl -i", add --raw`
    : 'A message starts with a line such as "GET / HTTP/1.1" or "HTTP/1.1 200 OK", which curl prints under -i';
  const place = previous ? ` after byte ${input.offset}` : '';
  return new UserError(
    `The input is not HTTP${place}. ${knownStranger(input.bytes) ?? `It reads "${readable(firstLine)}". ${advice}`}.`,
  );
}

async function* readHead(input: Input, limit: number): Pieces<Head> {
  const collector = new HeadCollector(limit);
  while (await input.fill()) {
    const text = collector.add(input.bytes);
    input.take(input.bytes.length - (text === undefined ? 0 : collector.rest.length));
    if (text !== undefined) return parseHead(text);
  }
  yield { kind: 'other', raw: latin1Bytes(collector.partial) };
  if (/^[^\r\n]+\r[^\n]/.test(collector.partial)) throw new MalformedMessage('Its lines end in CR, not in CRLF or LF');
  throw new UserError('The input is cut inside a header block: an empty line must end it.');
}

async function* readBody(input: Input, head: Head, framing: Framing, limit: number): Pieces {
  const body = new BodyReader(framing, limit);
  let size = 0;
  while (!body.done && (await input.fill())) {
    const { bytes } = input;
    const parts: Buffer[] = [];
    let used = 0;
    let fault: unknown;
    try {
      used = body.read(bytes, (part) => parts.push(part));
    } catch (error) {
      const last = parts.at(-1);
      if (last) used = last.byteOffset + last.length - bytes.byteOffset;
      fault = error;
    }
    const data = parts.length === 1 ? (parts[0] as Buffer) : Buffer.concat(parts);
    size += data.length;
    yield { kind: 'body', raw: input.take(used), data };
    if (fault) throw fault;
  }
  if (!body.done && framing !== 'close') {
    const missing = framing === 'chunked' ? 'before its last chunk has ended' : `after ${size} of its ${framing} bytes`;
    throw new UserError(`The input is cut inside the body of ${nameOf(head)}, ${missing}.`);
  }
  yield { kind: 'end', framing, trailers: body.trailers !== undefined };
}

/** Reads a message. `method` is that of a response's request, where known. Returns whether a tunnel has begun. */
async function* readMessage(input: Input, head: Head, method: string | undefined, limit: number): Pieces<boolean> {
  const isResponse = head.kind === 'response';
  const declared = framingOf(head, method);
  const connected =
    isResponse && (method === 'CONNECT' ? head.status < 300 : !method && announcesTunnel(head, declared));
  let framing = connected ? 0 : declared;
  yield { kind: 'head', raw: latin1Bytes(head.text), head, framing };

  const unsure = isResponse && method === undefined;
  if (framing !== 0 && (unsure || (!isResponse && headerValue(head.headers, 'expect') !== undefined))) {
    if (!(await input.fill(STALL_MS)) && !input.ended) yield { kind: 'stalled' };
  }
  const extent = framing !== 0 && unsure ? await guessExtent(input, head, framing) : framing;
  framing = extent === 'tunnel' ? 0 : extent;
  if (framing === 'chunked' && isResponse && (await hasLostChunks(input, head))) framing = 'close';
  yield* readBody(input, head, framing, limit);

  if (!isResponse || head.status !== 101) return extent === 'tunnel';
  // After an upgrade to h2c, curl goes on to print the real response as text.
  if (headerValue(head.headers, 'upgrade') !== 'h2c') return true;
  return !(await input.decide(startsMessage, DOUBT_MS));
}

/** Whether the peer's answer, which is not in this input, may have turned the connection over to another protocol. */
function mayOpenTunnel(head: Head, method: string | undefined): boolean {
  if (head.kind === 'response') return method === 'CONNECT' || announcesTunnel(head, framingOf(head, method));
  return head.method === 'CONNECT' || headerValue(head.headers, 'upgrade') !== undefined;
}

async function* readMessages(input: Input, limit: number): Pieces {
  // The methods of the requests in this input that no response has answered.
  const unanswered: string[] = [];
  let previous: Head | undefined;
  let mayTunnel = false;
  while (await input.fill()) {
    if (blankLength(input.bytes) > 0) {
      yield { kind: 'other', raw: input.take(blankLength(input.bytes)) };
      continue;
    }
    const starts = await input.decide(startsMessage, mayTunnel ? DOUBT_MS : undefined);
    if (!starts && mayTunnel) return;
    const isCutLine = starts === undefined && /^(?:[A-Z]+ |HTTP\/)/.test(input.bytes.toString('latin1'));
    if (!starts && !isCutLine) {
      await input.decide((bytes) => bytes.length >= 4 || undefined, DOUBT_MS);
      throw notHttp(input, previous);
    }
    const start = input.offset;
    try {
      const head: Head = yield* readHead(input, limit);
      if (head.kind === 'request' && unanswered.length < MAX_UNANSWERED) unanswered.push(head.method);
      const method = head.kind === 'response' && head.status >= 200 ? unanswered.shift() : undefined;
      if (yield* readMessage(input, head, method, limit)) return;
      previous = head;
      mayTunnel = mayOpenTunnel(head, method);
    } catch (error) {
      if (!(error instanceof MalformedMessage)) throw error;
      const advice = error.status === 431 ? ' Raise it with --max-header-size.' : '';
      throw new UserError(`The message at byte ${start} is not valid HTTP: ${readable(error.message)}.${advice}`);
    }
  }
}

/**
 * Splits bytes into HTTP/1 requests and responses, and gives each piece as soon as it is known. Throws a `UserError`
 * for input that is cut or is not HTTP.
 */
export async function* readPieces(source: AsyncIterable<Buffer>, maxHeaderSize: number): Pieces {
  const input = new Input(source);
  const hasBom = await input.decide((bytes) =>
    bytes.length < BOM.length && bytes.equals(BOM.subarray(0, bytes.length)) ? undefined : bytes.indexOf(BOM) === 0,
  );
  if (hasBom) yield { kind: 'other', raw: input.take(BOM.length) };
  yield* readMessages(input, maxHeaderSize);
  // Whatever is left belongs to a tunnel.
  while (await input.fill()) yield { kind: 'other', raw: input.take() };
}
