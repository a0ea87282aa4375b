// A body as it was on the wire. `body.ts` decodes it.
import type { RecordedBody } from './record.ts';

export function emptyBody(): RecordedBody {
  return { chunks: [], size: 0, truncated: false };
}

/** The recorded bytes of a body, in one piece. */
export function recordedBytes({ chunks }: RecordedBody): Buffer {
  const [only] = chunks;
  return only && chunks.length === 1 ? Buffer.from(only.buffer, only.byteOffset, only.length) : Buffer.concat(chunks);
}
