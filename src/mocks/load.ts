// Opens what is replayed, and makes the recorders.
import fs from 'node:fs';
import path from 'node:path';
import type { Middleware } from '../chain/types.ts';
import { isZip } from '../har/import/attachments.ts';
import { readHar } from '../har/import.ts';
import { openHar, readHarBytes } from '../har/open.ts';
import { StandIns } from '../mask/stand-ins.ts';
import { UserError } from '../text/errors.ts';
import { percentDecoded } from '../text/percent.ts';
import { reasonOf } from '../text/reason.ts';
import { decompressedBody } from '../traffic/body.ts';
import type { ExchangeRecord } from '../traffic/record.ts';
import type { TrafficStore } from '../traffic/store.ts';
import { ENTRY_SUFFIX } from './folder/entries.ts';
import { FolderReader } from './folder/reader.ts';
import { FolderWriter } from './record/folder-writer.ts';
import { harWriter } from './record/har-writer.ts';
import { withLock } from './record/lock.ts';
import { Recorder, type Report, type Writer } from './record/recorder.ts';
import { type Recorded, type Recording, recordedOf } from './recordings.ts';
import { replay } from './replay.ts';
import { type HarOptions, isFolderName } from './session.ts';
import { keyOf, steadyTerms } from './term-index.ts';
import { Variants } from './variants.ts';

export interface Loaded {
  middleware?: Middleware;
  /** The entries that have answered no request. */
  unused(): string[];
  /** Starts to write. The recorder of `har` is the first. */
  record(store: TrafficStore): Recorder[];
}

type Warn = (message: string) => void;

/** The exchanges of a file that misses will be added to. It need not exist yet. */
function readToAdd(file: string, warn: Warn): ExchangeRecord[] {
  const refusal = (reason: string): UserError => new UserError(`--replay-miss cannot add to ${file}: ${reason}.`);
  try {
    fs.accessSync(path.dirname(file), fs.constants.W_OK);
    if (!fs.existsSync(file)) return [];
    fs.accessSync(file, fs.constants.W_OK);
    if (!fs.statSync(file).isFile()) throw new Error('it is not a regular file');
  } catch (error) {
    throw refusal(reasonOf(error));
  }
  const bytes = withLock(file, () => readHarBytes(file));
  if (isZip(bytes)) throw refusal('it is a zip file. Unpack it, and replay the HAR file inside');
  return readHar(bytes, file, { folder: path.dirname(file), warn });
}

function openRecording(given: string, isGrowing: boolean, warn: Warn): Recording {
  const place = path.resolve(given);
  if (isFolderName(given)) return new FolderReader(place, warn, isGrowing);
  const records = isGrowing ? readToAdd(place, warn) : openHar(place, warn);
  return { name: path.basename(place), all: records.filter(({ kind }) => kind !== 'tunnel').map(recordedOf) };
}

/** A name that no request has is a mistake, such as a list in one option or a path of keys. */
function warnOfIdleNames(names: readonly string[], all: Recorded[], warn: Warn): void {
  const idle = new Set(names);
  for (const { request, record } of all) {
    if (idle.size === 0) return;
    const messages = record.messages?.map(({ data }) => data) ?? [];
    const written = [request.url, request.headers.join('\n'), String(decompressedBody(request).bytes), ...messages];
    const texts = written.flatMap((text) => [text, percentDecoded(text)]).map((text) => text.toLowerCase());
    for (const name of idle) if (texts.some((text) => text.includes(name.toLowerCase()))) idle.delete(name);
  }
  for (const name of idle) {
    warn(`--replay-ignore: no recorded request has "${name}". Give each option the name of one parameter or key.`);
  }
}

/** `secretsFolder` is where the real values of stand-ins are kept. */
export function load(options: HarOptions, secretsFolder: string, report: Report): Loaded {
  const { har, replay: source, replayIgnore = [] } = options;
  const warn: Warn = (message) => report('warn', message);
  const isGrowing = source !== undefined && options.replayMiss === 'record';
  const ignored = new Set(replayIgnore);
  const masks = options.secrets !== 'keep';
  const standIns = new StandIns(har || isGrowing ? secretsFolder : undefined, (request) =>
    keyOf(steadyTerms(request, ignored)),
  );
  const masking = masks ? standIns : undefined;
  const missed = new WeakMap<ExchangeRecord, boolean>();

  const recording = source === undefined ? undefined : openRecording(source, isGrowing, warn);
  if (recording && !isGrowing) warnOfIdleNames(replayIgnore, recording.all, warn);
  const onMiss = isGrowing ? missed.set.bind(missed) : undefined;
  const paced = options.replayPace === 'recorded';

  function writerFor(given: string, adds: boolean): Writer {
    const [place, masked] = [path.resolve(given), masks ? 'stand-ins' : 'none'] as const;
    try {
      if (!isFolderName(given)) return harWriter(place, masked, adds, report);
      const variants = new Variants(standIns, ignored);
      return new FolderWriter(place, { ignored, variants, standIns: masking, replaces: !adds });
    } catch (error) {
      if (error instanceof UserError) throw error;
      const flag = adds ? '--replay' : '--har';
      throw new UserError(`Cannot write ${place}: ${reasonOf(error)}. Give ${flag} a place that you can write to.`);
    }
  }

  const recorderOptions = { standIns: masking, report, missed };
  const nameOf = ({ entry, request }: Recorded): string =>
    entry ? entry + ENTRY_SUFFIX : `${request.method} ${request.url}`;
  return {
    middleware: recording && replay(recording, { ignored, standIns, paced, onMiss }),
    unused: () => recording?.all.filter(({ uses }) => uses === 0).map(nameOf) ?? [],
    record: (store) => [
      ...(har ? [new Recorder(writerFor(har, false), store, recorderOptions)] : []),
      ...(isGrowing ? [new Recorder(writerFor(source, true), store, { ...recorderOptions, onlyMissed: true })] : []),
    ],
  };
}
