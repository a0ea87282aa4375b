// Bounds the bytes that all exchanges together hold for rules.

/** A body up to this size is not counted, and never waits. */
export const SMALL_BODY = 1024 * 1024;
/** A body that has had its turn for this long no longer keeps the next one waiting. */
const TURN_MS = 5000;
/** More turns than this begin only while they hold less than the budget between them. */
const MAX_TURNS = 4;

/** A body that grows by less than this in the time of a turn has stalled. */
const MIN_PROGRESS = 16 * 1024;

/** What one body holds of the budget. */
export interface BodyShare {
  /** Counts bytes that have come. While a promise is returned and pending, the caller must take no more. */
  grow(bytes: number): Promise<void> | undefined;
  /** Gives back all that was counted, and ends any wait. The share can grow again afterwards. */
  release(): void;
}

interface Holder {
  size: number;
  /** Its size when the turns were last found to be all taken. */
  checkedSize: number;
  onStalled(): void;
}

function counted(size: number): number {
  return size > SMALL_BODY ? size : 0;
}

/**
 * Bodies that each hold a part of a full budget would wait for each other forever. So one of them at a time gets a
 * turn, in which it may grow past the budget and finish. A turn can stall on its origin, so after a while the next
 * begins beside it.
 */
export class BodyBudget {
  readonly #limit: number;
  /** In the order in which they began to wait. */
  readonly #waiting = new Map<Holder, (() => void)[]>();
  readonly #turns = new Set<Holder>();
  #used = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(limit: number) {
    this.#limit = limit;
  }

  get hasWaiters(): boolean {
    return this.#waiting.size > 0;
  }

  /**
   * `onWait` is called the first time that the body has to wait. `onStalled` is called while it keeps others waiting
   * without getting on, and should give its share back.
   */
  share(onWait: () => void, onStalled: () => void = () => {}): BodyShare {
    const holder: Holder = { size: 0, checkedSize: 0, onStalled };
    let waited = false;
    return {
      grow: (bytes) => {
        const wait = this.#grow(holder, bytes);
        if (wait && !waited) {
          waited = true;
          onWait();
        }
        return wait;
      },
      release: () => this.#release(holder),
    };
  }

  #grow(holder: Holder, bytes: number): Promise<void> | undefined {
    this.#used += counted(holder.size + bytes) - counted(holder.size);
    holder.size += bytes;
    if (holder.size <= SMALL_BODY || this.#used <= this.#limit || this.#turns.has(holder)) return undefined;
    if (this.#turns.size === 0) {
      this.#beginTurn(holder);
      return undefined;
    }
    this.#timer ??= this.#timeTurn();
    return new Promise((resolve) => this.#waiting.set(holder, [...(this.#waiting.get(holder) ?? []), resolve]));
  }

  #release(holder: Holder): void {
    const size = counted(holder.size);
    holder.size = 0;
    if (size === 0) return;
    this.#used -= size;
    this.#wake(holder);
    const hadTurn = this.#turns.delete(holder);
    if (this.#used <= this.#limit) for (const waiter of this.#waiting.keys()) this.#wake(waiter);
    else if (hadTurn) this.#nextTurn();
  }

  #nextTurn(): void {
    const [first] = this.#waiting.keys();
    const inTurns = [...this.#turns].reduce((sum, { size }) => sum + size, 0);
    if (first && (this.#turns.size < MAX_TURNS || inTurns < this.#limit)) this.#beginTurn(first);
  }

  #beginTurn(holder: Holder): void {
    this.#turns.add(holder);
    this.#wake(holder);
    clearTimeout(this.#timer);
    this.#timer = this.#waiting.size > 0 ? this.#timeTurn() : undefined;
  }

  #timeTurn(): NodeJS.Timeout {
    return setTimeout(() => {
      this.#timer = undefined;
      this.#nextTurn();
      if (this.#timer || !this.hasWaiters) return;
      this.#timer = this.#timeTurn();
      this.#endStalledTurns();
    }, TURN_MS).unref();
  }

  #endStalledTurns(): void {
    const turns = [...this.#turns];
    const stalled = turns.filter(({ size, checkedSize }) => size - checkedSize < MIN_PROGRESS);
    for (const turn of turns) turn.checkedSize = turn.size;
    // While any of them gets on, its turn will end.
    if (stalled.length === turns.length) for (const turn of stalled) turn.onStalled();
  }

  #wake(holder: Holder): void {
    for (const resolve of this.#waiting.get(holder) ?? []) resolve();
    this.#waiting.delete(holder);
  }
}
