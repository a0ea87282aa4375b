// Bodies that are too large for a record go to disk as they pass, and are decompressed and masked from there.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { PassThrough } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { draftIn } from '../../home/atomic.ts';
import { codingsIn, createDecoder } from '../../http/codings/codings.ts';
import type { RecordedPart } from '../../traffic/body.ts';
import type { ExchangeRecord, RecordedBody } from '../../traffic/record.ts';
import { emptyBody } from '../../traffic/recorded-body.ts';

const PIECE = 1024 * 1024;

/** An open file, or why the body could not be kept. */
type Rest = number | Error;
/** What came past the limit of each of one exchange's bodies. */
export type Rests = Map<RecordedBody, Rest>;

export function addRest(rests: Rests, folder: string, body: RecordedBody, chunk: Buffer): void {
  let rest = rests.get(body);
  try {
    if (rest === undefined) {
      // The file is not masked, so it loses its name at once, and a kill leaves nothing.
      const file = draftIn(folder);
      rest = fs.openSync(file, 'wx+', 0o600);
      rests.set(body, rest);
      fs.unlinkSync(file);
    }
    if (typeof rest === 'number') fs.writeFileSync(rest, chunk);
  } catch (error) {
    if (typeof rest === 'number') fs.closeSync(rest);
    rests.set(body, error as Error);
  }
}

export function release(rests: Rests): void {
  for (const rest of rests.values()) if (typeof rest === 'number') fs.closeSync(rest);
}

/** A body that has a rest is masked piece by piece, and not with its record. */
export function withoutAnswer(record: ExchangeRecord): ExchangeRecord {
  const [response, originResponse] = [record.response, record.originResponse].map(
    (each) => each && { ...each, body: emptyBody() },
  );
  return { ...record, response, originResponse };
}

/** Cuts where no secret is split from its name: at a line's end, or else between two members of JSON. */
async function* inPieces(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
  let [held, size] = [[] as Buffer[], 0];
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size < PIECE) continue;
    const bytes = Buffer.concat(held);
    const cuts = ['\n', ',{"', ',"', ' '].map((mark) => bytes.lastIndexOf(mark) + 1);
    const cut = cuts.find((at) => at > bytes.length / 2) ?? bytes.length;
    yield bytes.subarray(0, cut);
    [held, size] = [[bytes.subarray(cut)], bytes.length - cut];
  }
  yield Buffer.concat(held);
}

/** Writes a whole body to `draft`, decompressed and masked, and gives its hash. */
export async function writeWhole(
  { headers, body }: RecordedPart,
  rest: Rest | undefined,
  draft: fs.WriteStream,
  mask: (piece: Buffer) => Buffer,
): Promise<string> {
  const hash = createHash('sha256');
  async function* onTheWire(): AsyncIterable<Uint8Array> {
    if (rest instanceof Error) throw rest;
    yield* body.chunks;
    if (rest !== undefined) yield* fs.createReadStream('', { fd: rest, start: 0, autoClose: false });
  }
  async function* masked(chunks: AsyncIterable<Buffer>): AsyncIterable<Buffer> {
    for await (const piece of inPieces(chunks)) {
      const bytes = mask(piece);
      hash.update(bytes);
      yield bytes;
    }
  }
  const codings = codingsIn(headers);
  await pipeline(onTheWire, codings.length > 0 ? createDecoder(codings) : new PassThrough(), masked, draft);
  return hash.digest('hex');
}
