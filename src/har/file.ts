import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { codeOf } from '../text/errors.ts';
import { HAR_END, harHead } from './format.ts';

const END = Buffer.from(HAR_END);

/** `traffic.har`, or else `traffic-2.har` and so on: the first that does not exist. */
function openNew(wanted: string): { name: string; fd: number } {
  const { dir, name: stem, ext } = path.parse(wanted);
  if (fs.statSync(wanted, { throwIfNoEntry: false })?.isFile() === false) throw new Error('it is not a regular file');
  for (let attempt = 1; ; attempt++) {
    const name = attempt === 1 ? wanted : path.join(dir, `${stem}-${attempt}${ext}`);
    try {
      return { name, fd: fs.openSync(name, 'wx', 0o600) };
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }
}

/** A HAR file that is whole after every write, since each entry replaces the closing brackets and adds them again. */
export class HarFile {
  readonly name: string;
  readonly #fd: number;
  /** Where the closing brackets start. */
  size = 0;
  entries = 0;

  private constructor(name: string, fd: number) {
    this.name = name;
    this.#fd = fd;
  }

  /** A new file without entries. Where `wanted` exists, the name gets a number. */
  static create(wanted: string): HarFile {
    const { name, fd } = openNew(wanted);
    const file = new HarFile(name, fd);
    try {
      file.#writeSync(Buffer.from(harHead('request-headers') + HAR_END));
    } catch (error) {
      file.close();
      fs.rmSync(name, { force: true });
      throw error;
    }
    return file;
  }

  /** A file that has this many entries, and ends as ours do. */
  static reopen(name: string, entries: number): HarFile {
    const file = new HarFile(name, fs.openSync(name, 'r+'));
    file.size = fs.fstatSync(file.#fd).size - END.length;
    file.entries = entries;
    return file;
  }

  /** What someone else has done to the file, if writing on would now be in vain or spoil it. */
  fate(): string | undefined {
    const held = fs.fstatSync(this.#fd, { bigint: true });
    const named = fs.statSync(this.name, { bigint: true, throwIfNoEntry: false });
    if (!named) return held.nlink === 0n ? 'deleted' : 'moved';
    if (named.ino !== held.ino || named.dev !== held.dev) return 'replaced';
    return Number(held.size) === this.size + END.length ? undefined : 'changed by another program';
  }

  /** Takes an entry's JSON. Where this throws, the file is as it was before. */
  appendSync(json: Buffer): void {
    try {
      this.#writeSync(this.#framed(json));
      this.entries++;
    } catch (error) {
      this.#fix();
      throw error;
    }
  }

  /** As `appendSync`. Call it again only when the last call has settled. */
  async append(json: Buffer): Promise<void> {
    const bytes = this.#framed(json);
    try {
      for (let done = 0; done < bytes.length; ) {
        done += (await promisify(fs.write)(this.#fd, bytes, done, bytes.length - done, this.size + done)).bytesWritten;
      }
    } catch (error) {
      this.#fix();
      throw error;
    }
    this.size += bytes.length - END.length;
    this.entries++;
  }

  close(): void {
    fs.closeSync(this.#fd);
  }

  #framed(json: Buffer): Buffer {
    return Buffer.concat([Buffer.from(this.entries > 0 ? ',\n' : '\n'), json, END]);
  }

  #writeSync(bytes: Buffer): void {
    for (let done = 0; done < bytes.length; ) {
      done += fs.writeSync(this.#fd, bytes, done, bytes.length - done, this.size + done);
    }
    this.size += bytes.length - END.length;
  }

  /** The brackets go back into space that the file already has, so this works on a full disk. */
  #fix(): void {
    try {
      fs.ftruncateSync(this.#fd, this.size + END.length);
      this.#writeSync(END);
    } catch {
      // The file then ends as a kill leaves it, and still opens.
    }
  }
}
