import { randomBytes } from 'node:crypto';
import fs from 'node:fs/promises';
import path from 'node:path';
import { type Duplex, Transform } from 'node:stream';
import type { Condition, Middleware, MiddlewareContext, Request, Response } from '../chain/api.ts';
import { codingsIn, createDecoder, unknownCoding } from '../http/codings/codings.ts';
import { mayHaveBody } from '../http/message.ts';
import { codeOf, UserError } from '../text/errors.ts';
import { reasonOf } from '../text/reason.ts';
import { drained } from '../text/turns.ts';
import { type FileName, fileNameFor, safeName } from './save-name.ts';
import { pathArgument } from './shared/arguments.ts';
import { builtIn } from './shared/built-in.ts';

/** Past the limit of a rule's body, only a bomb expands by more than this. */
const MAX_EXPANSION = 100;
/** Past this many files of one name, trying each number in turn would slow every save. */
const LAST_NUMBER = 99;

const randomSuffix = (): string => randomBytes(4).toString('hex');

async function moveToFreeName(from: string, { stem, extension }: FileName): Promise<string> {
  for (let number = 1; ; number++) {
    const suffix = number === 1 ? '' : `-${number > LAST_NUMBER ? randomSuffix() : number}`;
    const to = path.join(path.dirname(from), stem + suffix + extension);
    try {
      // `rename` would overwrite, so an empty file claims the name first.
      await fs.writeFile(to, '', { flag: 'wx' });
      await fs.rename(from, to);
      return to;
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }
}

/** Writes a file whose name ends in `.part` until it is whole, and reports what came of it. */
async function keep(
  body: Duplex,
  limit: () => number,
  folder: string,
  name: FileName,
  context: MiddlewareContext,
): Promise<void> {
  const part = path.join(folder, `${name.stem}${name.extension}.${randomSuffix()}.part`);
  let file: fs.FileHandle | undefined;
  let size = 0;
  try {
    for await (const chunk of body) {
      size += chunk.length;
      if (size > limit()) throw new Error(`the body expands to more than ${MAX_EXPANSION} times its size`);
      if (!file) await fs.mkdir(folder, { recursive: true });
      file ??= await fs.open(part, 'wx');
      await file.appendFile(chunk);
    }
    await file?.close();
    if (file) context.note(`saved as ${await moveToFreeName(part, name)}`, 'saved');
    else context.note('the body is empty', 'no-body');
  } catch (error) {
    await file?.close().catch(() => {});
    const { message, syscall } = error as NodeJS.ErrnoException;
    const kept = file ? `; what came before is in ${part}` : '';
    if (!syscall) context.note(`not saved whole: ${message}${kept}`, 'not-saved', 'warning');
    else
      context.warn(
        new UserError(`Cannot save to ${folder}: ${reasonOf(error)}${kept}. Make room or choose another folder`),
      );
  }
}

/** Passes a body on as it is, at the pace of the disk, and goes on without the copy when that fails. */
function openCopier(req: Request, res: Response, context: MiddlewareContext, folder: string): Transform | undefined {
  if (!mayHaveBody(req.method, res.statusCode)) {
    const advice = res.statusCode === 304 ? '; add noCache() to get what the client has in its cache' : '';
    context.note(`the response has no body to save${advice}`, 'no-body');
    return undefined;
  }
  const name = fileNameFor(req.path, res.statusCode, res.headers);
  const codings = codingsIn(res.headers);
  const unknown = unknownCoding(codings);
  if (unknown !== undefined) {
    context.note(`saved without decoding, because the coding ${unknown} is unknown`, 'undecodable', 'warning');
    name.extension += `.${safeName(unknown).slice(0, 10)}`;
  }
  const decoder = createDecoder(unknown === undefined ? codings : []);
  let received = 0;
  const kept = keep(decoder, () => Math.max(context.maxRuleBody, received * MAX_EXPANSION), folder, name, context);
  const finish = (last?: Buffer): Promise<void> => {
    if (decoder.writable) decoder.end(last);
    return kept;
  };
  return new Transform({
    transform(chunk: Buffer, _encoding, done) {
      received += chunk.length;
      const pass = (): void => done(null, chunk);
      // A client that knows the length may leave on the last byte, so the file is finished first.
      if (received === Number(res.headers['content-length'])) void finish(chunk).then(pass);
      else if (!decoder.writable || decoder.write(chunk)) pass();
      else void drained(decoder).then(pass);
    },
    flush: (done) => void finish().then(() => done()),
  }).on('close', () => decoder.writable && decoder.destroy(new Error('the body was cut short')));
}

/**
 * Writes each response's body, decompressed, to a file in a folder while it streams to the client. Nothing is
 * overwritten, and a file's name ends in `.part` until it is whole.
 *
 * @example
 * save('./music', 'type:audio/mpeg');
 */
export function save(dir: string | URL, filter?: Condition, ...surplus: never[]): Middleware {
  const folder = pathArgument("save('./downloads')", dir);
  return builtIn('save', { filter, actsOn: 'response', surplus }, (req, res, next, context) => {
    context.onWire(() => openCopier(req, res, context, path.resolve(context.folder, folder)));
    next();
  });
}
