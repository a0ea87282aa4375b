/** A stream of bytes that can be looked at before it is taken. It reads no further than it is asked to. */
export class Input {
  /** What has come and is not yet taken. */
  bytes: Buffer = Buffer.alloc(0);
  /** How many bytes have been taken. */
  offset = 0;
  /** Nothing will be added to `bytes`. */
  ended = false;
  readonly #source: AsyncIterator<Buffer>;
  /** A read that outlasts its wait is taken up by the next. */
  #reading: Promise<IteratorResult<Buffer>> | undefined;

  constructor(source: AsyncIterable<Buffer>) {
    this.#source = source[Symbol.asyncIterator]();
  }

  take(length = this.bytes.length): Buffer {
    const taken = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    this.offset += taken.length;
    return taken;
  }

  /** Waits until there are bytes. False when the input ends first, or `ms` pass. */
  async fill(ms?: number): Promise<boolean> {
    return this.bytes.length > 0 || ((await this.decide((bytes) => bytes.length > 0 || undefined, ms)) ?? false);
  }

  /** Reads until `test` has an answer. Undefined when the input ends first, or `ms` pass. */
  async decide<Answer>(test: (bytes: Buffer) => Answer | undefined, ms?: number): Promise<Answer | undefined> {
    let answer = test(this.bytes);
    if (answer !== undefined) return answer;
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<'late'>((resolve) => {
      // After a stall, timers run before waiting bytes are read. The immediate lets those bytes win.
      if (ms !== undefined) timer = setTimeout(() => setImmediate(resolve, 'late'), ms);
    });
    try {
      while (answer === undefined && !this.ended) {
        this.#reading ??= this.#source.next();
        const read = await Promise.race([this.#reading, late]);
        if (read === 'late') break;
        this.#reading = undefined;
        if (read.done) this.ended = true;
        else this.bytes = this.bytes.length === 0 ? read.value : Buffer.concat([this.bytes, read.value]);
        answer = test(this.bytes);
      }
      return answer;
    } finally {
      clearTimeout(timer);
    }
  }
}
