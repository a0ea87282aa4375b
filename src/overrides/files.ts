// Overrides on disk, in the folder format of recordings. That folder may be committed, so its secrets are masked.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Home } from '../home/paths.ts';
import { StandIns } from '../mask/stand-ins.ts';
import { type Entry, entryFile, entryName, readEntry, removeEntry, writeEntry } from '../mocks/folder/entries.ts';
import { UserError } from '../text/errors.ts';
import type { ExchangeRecord, RecordedBody } from '../traffic/record.ts';
import { recordedBytes } from '../traffic/recorded-body.ts';
import type { Override } from './override.ts';

const FIELDS = { enabled: 'boolean', operation: 'string', filter: 'string', page: 'string' };

function digestOf({ url, headers, trailers, body }: Override): string {
  return createHash('sha256')
    .update(JSON.stringify([url, headers, trailers]))
    .update(body)
    .digest('hex');
}

function entryOf({ enabled, operation, filter, page, method, url, status, headers, trailers, body }: Override): Entry {
  const request = { method, url, headers: [] };
  return { operation, filter, page, enabled, request, response: { status, headers, trailers, body } };
}

function overrideOf(entry: Entry): Override {
  const { enabled = true, operation, filter, page } = entry as Partial<Override>;
  const [method, url] = [entry.request.method.toUpperCase(), entry.request.url];
  const { status, headers, trailers, bodyFile } = entry.response;
  const body = bodyFile ? fs.readFileSync(bodyFile) : Buffer.alloc(0);
  return { enabled, operation, filter, page, method, url, status, headers, trailers, body, bodyFile };
}

export class OverrideFiles {
  readonly dir: string;
  /**
   * Only the owner can read this. It has an unmasked copy of each override that holds a secret, and the values of the
   * stand-ins, for one that has since been edited on disk.
   */
  readonly #secrets: string;
  #standIns: StandIns | undefined;

  constructor(home: Home) {
    this.dir = path.join(home.dir, 'overrides');
    const project = createHash('sha256').update(path.relative(home.secrets, home.dir)).digest('hex').slice(0, 12);
    this.#secrets = path.join(home.secrets, 'override-secrets', project);
  }

  /** Undefined where it is gone. Throws a UserError that names the fault. */
  read(id: string): Override | undefined {
    const entry = readEntry(this.dir, id);
    if (!entry) return undefined;
    for (const [name, type] of Object.entries(FIELDS))
      if (entry[name] !== undefined && typeof entry[name] !== type) throw new UserError(`${name} must be a ${type}.`);
    if (entry.response.status < 200) throw new UserError('response.status must be 200 or more.');
    return this.#unmasked(id, overrideOf(entry));
  }

  /** Returns the id, which is a new one unless `replaced` is given. `context` shows which texts are secrets. */
  write(override: Override, context: ExchangeRecord[], replaced?: string): string {
    const masked = this.#masked(override, context);
    const id = replaced ?? this.#freeName(masked);
    const maskedAs = digestOf(masked);
    if (maskedAs === digestOf(override)) removeEntry(this.#secrets, id);
    else {
      fs.mkdirSync(this.#secrets, { recursive: true, mode: 0o700 });
      writeEntry(this.#secrets, id, { ...entryOf(override), maskedAs }, 0o600);
    }
    writeEntry(this.dir, id, entryOf(masked));
    return id;
  }

  setEnabled(id: string, enabled: boolean): void {
    const entry = readEntry(this.dir, id);
    if (entry) writeEntry(this.dir, id, { ...entry, enabled });
  }

  remove(id: string): void {
    removeEntry(this.dir, id);
    removeEntry(this.#secrets, id);
  }

  #freeName({ method, url, operation, filter }: Override): string {
    for (let attempt = 0; ; attempt++) {
      const name = entryName(method, url, `${operation} ${filter} ${attempt}`);
      if (!fs.existsSync(entryFile(this.dir, name))) return name;
    }
  }

  get #masker(): StandIns {
    this.#standIns ??= new StandIns(path.join(this.#secrets, '.values'));
    return this.#standIns;
  }

  #masked(override: Override, context: ExchangeRecord[]): Override {
    for (const record of context) this.#masker.learn(record);
    const { method, url, status, headers, trailers, body, operation, filter } = override;
    const bodyOf = (bytes: Buffer): RecordedBody => ({ chunks: [bytes], size: bytes.length, truncated: false });
    // A stand-in comes from the request, so the overrides of one URL must differ in that.
    const asked = bodyOf(Buffer.from(`${operation} ${filter}`));
    const { request, response } = this.#masker.mask({
      ...{ id: 0, kind: 'http', state: 'done', startedAt: 0, timings: {} },
      request: { method, url, httpVersion: '1.1', headers: [], body: asked },
      response: { status, statusText: '', httpVersion: '1.1', headers, trailers, body: bodyOf(body) },
    }) as Required<ExchangeRecord>;
    const answer = { headers: response.headers, trailers: response.trailers, body: recordedBytes(response.body) };
    // Masked, it would match nothing.
    if (filter && String(recordedBytes(request.body)) !== String(recordedBytes(asked)))
      throw new UserError('The filter holds a secret, and its file may be committed. Put * in the place of that.');
    return { ...override, url: request.url, ...answer };
  }

  #unmasked(id: string, stored: Override): Override {
    const copy = readEntry(this.#secrets, id);
    if (copy?.maskedAs === digestOf(stored)) {
      const { url, headers, trailers, body } = overrideOf(copy);
      return { ...stored, url, headers, trailers, body };
    }
    const real = this.#masker.reveal({ ...stored, url: new URL(stored.url).origin });
    return { ...stored, headers: real.headers, body: real.body ?? stored.body, masked: real.unknown };
  }
}
