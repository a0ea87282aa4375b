// Records to a folder so that the same answers change no file, also when several processes record at once.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { draftIn } from '../../home/atomic.ts';
import { headerValue, pairsOf } from '../../http/headers.ts';
import { looksLikeText } from '../../http/media.ts';
import type { StandIns } from '../../mask/stand-ins.ts';
import { UserError } from '../../text/errors.ts';
import { decompressedBody, isMedia } from '../../traffic/body.ts';
import type { ExchangeRecord } from '../../traffic/record.ts';
import { REQUEST_ID } from '../echo.ts';
import {
  type Entry,
  type EntryPart,
  entryFile,
  entryName,
  FORMAT_FILE,
  listEntries,
  makeFolder,
  readEntry,
  removeEntry,
  SIDES,
  writeEntry,
} from '../folder/entries.ts';
import { slotName, slotOf } from '../folder/names.ts';
import { entryOf, LARGE_BODY, recordOf } from '../folder/records.ts';
import { CLIENT_KEYS, isSession } from '../logins.ts';
import { recordedOf } from '../recordings.ts';
import { type Ignored, keyOf, MASKS, steadyTerms } from '../term-index.ts';
import { urlTerms } from '../terms.ts';
import { choosingNames, isShared, type Variants } from '../variants.ts';
import { withLock } from './lock.ts';
import { type Rests, withoutAnswer, writeWhole } from './overflow.ts';
import type { Writer } from './recorder.ts';
import { isSameAnswer } from './same-answer.ts';

export interface FolderOptions {
  ignored: Ignored;
  variants: Variants;
  standIns: StandIns | undefined;
  /** The answers of an earlier run give way to those of this one. Otherwise they all stay. */
  replaces: boolean;
}

/** How far this run has come in the answers to one request. */
interface Sequence {
  /** The number of its latest answer, who got it, the hash of its body, and how many times it came. */
  number: number;
  login: string;
  digest: string;
  times: number;
  /** All who have got one. */
  users: Set<string>;
  /** It differs from what an earlier run recorded. */
  hasChanged: boolean;
}

export class FolderWriter implements Writer {
  readonly name: string;
  readonly isFolder = true;
  readonly #options: FolderOptions;
  readonly #sequences = new Map<string, Sequence>();
  /** For each request, the highest number among its answers at the start. */
  readonly #highest = new Map<string, number>();
  readonly #own = new Set<string>();
  /** On the disk's own clock. What has been written or confirmed since then is of this run, in whichever process. */
  readonly #began: number;

  constructor(folder: string, options: FolderOptions) {
    this.name = folder;
    this.#options = options;
    for (const { group, number } of listEntries(folder).map(slotOf))
      this.#highest.set(group, Math.max(number, this.#highest.get(group) ?? 0));
    makeFolder(folder);
    const probe = draftIn(folder);
    fs.writeFileSync(probe, '');
    this.#began = options.replaces ? fs.statSync(probe).ctimeMs : 0;
    fs.unlinkSync(probe);
  }

  write(masked: ExchangeRecord, record: ExchangeRecord, rests: Rests): Promise<void> | undefined {
    const { request, response } = recordedOf(masked);
    // A browser does as well with the whole answer, and after a 304 it would not see an edit.
    const isBrowser = /^Mozilla\//.test(headerValue(request.headers, 'user-agent') ?? '');
    if (!response || (response.status === 304 && isBrowser)) return undefined;
    const names = choosingNames(response.headers);
    const login = this.#options.variants.loginOf(request.headers);
    const isEchoed = (name: string, value: string): boolean =>
      REQUEST_ID.test(name) && headerValue(response.headers, name) === value;
    const entry = entryOf(masked, (name, value) => {
      return names.includes(name) || login.has(name) || (name === 'cookie' && login.size > 0) || isEchoed(name, value);
    });
    const group = this.#groupOf(entry, masked, names);
    const add = (): undefined => void this.#locked(() => this.#add(group, entry));
    // Masking cuts a body that is too large to decompress at once.
    const isLarge = rests.size > 0 || response.body.truncated || decompressedBody(response).problem !== undefined;
    return isLarge ? this.#withLargeBodies(entry, record, rests, add) : add();
  }

  correct(edit: (json: string) => string): void {
    this.#locked(() => {
      for (const name of [...this.#own]) this.#correctEntry(name, edit);
    });
  }

  /** Removes the answers of an earlier run that were part of a sequence which has changed. */
  close(): void {
    for (const [group, { hasChanged }] of this.#sequences) {
      if (!hasChanged || !this.#highest.has(group)) continue;
      this.#locked(() => {
        for (const { name } of this.#slotsOf(group, 1)) if (this.#isOld(name)) removeEntry(this.name, name);
      });
    }
  }

  #locked(work: () => void): void {
    makeFolder(this.name);
    withLock(path.join(this.name, FORMAT_FILE), work);
  }

  /** A large body is not searched. Its entry's name may change, so it is moved in anew like the others. */
  #correctEntry(name: string, edit: (json: string) => string): void {
    const entry = readEntry(this.name, name);
    if (!entry) return;
    const textOf = ({ bodyFile, bodySize = 0 }: EntryPart): string | null =>
      bodyFile && bodySize <= LARGE_BODY ? fs.readFileSync(bodyFile, 'latin1') : null;
    const before = JSON.stringify([name, entry, SIDES.map((side) => textOf(entry[side]))]);
    const after = edit(before);
    if (after === before) return;
    const [newName, edited, texts] = JSON.parse(after) as [string, Entry, (string | null)[]];
    for (const [index, side] of SIDES.entries()) {
      const [text, { bodyFile }] = [texts[index], entry[side]];
      if (typeof text === 'string') edited[side].body = Buffer.from(text, 'latin1');
      else if (bodyFile) {
        const draft = draftIn(this.name);
        fs.copyFileSync(bodyFile, draft);
        edited[side].bodyFile = draft;
      }
    }
    writeEntry(this.name, newName, edited, this.#mode);
    if (newName !== name) removeEntry(this.name, name);
    this.#own.add(newName);
  }

  async #withLargeBodies(entry: Entry, record: ExchangeRecord, rests: Rests, add: () => void): Promise<void> {
    const { standIns } = this.#options;
    const asking = { ...withoutAnswer(record), messages: undefined };
    const drafts: string[] = [];
    try {
      for (const side of SIDES) {
        const part = recordedOf(record)[side];
        if (!part || (side === 'request' && !rests.has(part.body))) continue;
        const [type, bodyFile] = [headerValue(part.headers, 'content-type'), draftIn(this.name)];
        const draft = fs.createWriteStream(bodyFile, { mode: this.#mode, flags: 'wx' });
        drafts.push(bodyFile);
        // A search of a film or an archive would take minutes, and could find nothing.
        const isOpaque = isMedia(part) || /zip|octet-stream|x-tar|compressed/.test(type ?? '');
        const mask = (piece: Buffer): Buffer =>
          standIns && !(isOpaque && !looksLikeText(piece)) ? standIns.maskPiece(piece, type, asking) : piece;
        const sha256 = await writeWhole(part, rests.get(part.body), draft, mask).catch((error) => {
          if (error.syscall) throw error;
          throw new UserError(`Its body is not what its Content-Encoding says: ${error.message}.`);
        });
        Object.assign(entry[side], { body: undefined, bodyFile, bodySize: draft.bytesWritten, sha256 });
      }
      add();
    } finally {
      for (const draft of drafts) fs.rmSync(draft, { force: true });
    }
  }

  get #mode(): number {
    return this.#options.standIns ? 0o666 : 0o600;
  }

  /** The name of a request. It is made of what chooses the answer, and of nothing that changes from run to run. */
  #groupOf(entry: Entry, masked: ExchangeRecord, choosing: string[]): string {
    const { ignored, variants } = this.#options;
    const { method, url, headers } = entry.request;
    const { status } = entry.response;
    const steady = (text: string): string => text.replace(MASKS, 'masked');
    const terms = steadyTerms(recordedOf(masked).request, ignored);
    const query = terms
      .filter(({ place }) => place.startsWith('?'))
      .map(({ place, value }) => `${place.slice(1)}=${value}`);
    const operation = terms.find(({ place }) => place === '.operationName' || place === '.method')?.value ?? '';
    const names = [...choosing, ...(status === 206 ? ['range'] : [])].filter((name) => !ignored.has(name));
    const fields = pairsOf(headers).map(([name, value]) => [name.toLowerCase(), steady(value)] as const);
    const distinction = [
      keyOf(terms),
      fields.filter(([name]) => names.includes(name)).sort(),
      status === 304,
      !isShared(entry.response.headers) && [headerValue(headers, 'accept')?.split(/[,;]/)[0], variants.userOf(headers)],
    ];
    const words = new URLSearchParams({ [steady([...query, operation].join(' ')).slice(0, 200)]: '' });
    const label = `${steady(urlTerms(method, url).path)}?${String(words).slice(0, -1)}`;
    return entryName(method, label, JSON.stringify(distinction));
  }

  *#slotsOf(group: string, first: number): Generator<{ name: string; number: number }> {
    for (let number = first; ; number++) {
      const name = slotName(group, number);
      if (fs.existsSync(entryFile(this.name, name))) yield { name, number };
      else if (number >= (this.#highest.get(group) ?? 0)) return;
    }
  }

  /** Whether the name is free, or has an answer that no process of this run has got. */
  #isOld(name: string): boolean {
    const stats = fs.statSync(entryFile(this.name, name), { throwIfNoEntry: false });
    return !stats || (!this.#own.has(name) && stats.ctimeMs <= this.#began);
  }

  /** The stored entry, if it has this answer. One that cannot be read has none. */
  #ifSame(name: string, entry: Entry, isRepeat: boolean): Entry | undefined {
    try {
      const stored = readEntry(this.name, name);
      if (!stored) return undefined;
      const [old, now] = [stored.response, entry.response];
      if (old.sha256 !== now.sha256 || (now.sha256 && old.bodySize !== now.bodySize)) return undefined;
      // A large body has been compared by its hash.
      const small = (each: Entry): Entry =>
        now.sha256 ? { ...each, response: { ...each.response, bodyFile: undefined } } : each;
      const [before, after] = [recordOf(small(stored)), recordOf(small(entry))];
      return isSameAnswer(before, after, this.#options.ignored, isRepeat) ? stored : undefined;
    } catch {
      return undefined;
    }
  }

  /** Who got an answer, or '' for one that is the same for everybody. `all` adds the cookies that are no session. */
  #loginOf({ request, response }: Entry, all = false): string {
    const { variants } = this.#options;
    const login = [...variants.loginOf(request.headers)].filter((pair) => all || isSession(...pair));
    return isShared(response.headers) ? '' : `${login} ${variants.keysIn(request.url)}`;
  }

  #add(group: string, entry: Entry): void {
    const keys = entry.request.body?.toString('latin1').match(CLIENT_KEYS);
    const [user, login] = [this.#loginOf(entry) + keys, this.#loginOf(entry, true) + keys];
    const previous = this.#sequences.get(group);
    const digest = createHash('sha1')
      .update(entry.response.body ?? '')
      .update(JSON.stringify(entry.messages ?? []))
      .digest('base64');
    // The last answer repeats by itself, so how often it came matters only once another follows.
    if (
      previous?.login === login &&
      this.#ifSame(slotName(group, previous.number), entry, previous.digest !== digest)
    ) {
      previous.times++;
      return;
    }
    const after = previous && previous.times > 1 ? previous.times : undefined;
    const next = (previous?.number ?? 0) + 1;
    const users = previous?.users ?? new Set<string>();
    // Users may come in another order than they did in the earlier run.
    const confirmed = this.#confirm(group, users.has(user) ? next : 1, entry, after);
    users.add(user);
    let number = confirmed ?? next;
    if (confirmed === undefined) {
      while (!this.#isOld(slotName(group, number))) number++;
      writeEntry(this.name, slotName(group, number), { ...entry, after }, this.#mode);
    }
    this.#own.add(slotName(group, number));
    const hasChanged = previous?.hasChanged || confirmed !== next;
    this.#sequences.set(group, { number, login, digest, times: 1, users, hasChanged });
  }

  /** Looks for this answer among those from `first` on, marks it as one of this run, and gives its number. */
  #confirm(group: string, first: number, entry: Entry, after: number | undefined): number | undefined {
    for (const { name, number } of this.#slotsOf(group, first)) {
      const stored = !this.#own.has(name) && this.#ifSame(name, entry, false);
      if (!stored) continue;
      const file = entryFile(this.name, name);
      // Within one run another key is another user. In an earlier run it may be this user's old one.
      if (fs.statSync(file).mtimeMs > this.#began && this.#loginOf(stored) !== this.#loginOf(entry)) continue;
      const isCountNew = this.#isOld(name) ? stored.after !== after : (after ?? 1) > Number(stored.after ?? 1);
      if (isCountNew) writeEntry(this.name, name, { ...stored, after }, this.#mode);
      // This sets the time of the file's last status change, and nothing else.
      else fs.chmodSync(file, fs.statSync(file).mode);
      return number;
    }
    return undefined;
  }
}
