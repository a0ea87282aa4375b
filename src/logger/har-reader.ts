// The thread on which an uploaded HAR file is read.
import { serialize } from 'node:v8';
import { parentPort, workerData } from 'node:worker_threads';
import { readHar } from '../har/import.ts';
import { UserError } from '../text/errors.ts';

/** Each record is packed on its own, so that the proxy's thread can unpack a few at a time. */
export type HarReading = { packed: Uint8Array<ArrayBuffer>[]; warnings: string[] } | { fault: string };

const { bytes, name } = workerData as { bytes: Uint8Array; name: string };
try {
  const warnings: string[] = [];
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const packed = readHar(file, name, { warn: (message) => warnings.push(message) }).map(serialize);
  parentPort?.postMessage(
    { packed, warnings } satisfies HarReading,
    packed.map(({ buffer }) => buffer),
  );
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  parentPort?.postMessage({ fault: error.message } satisfies HarReading);
}
