import type { UpstreamRequest } from './upstream-request.ts';

/** Browsers open this many HTTP/1.1 connections to one origin. */
const MAX_UNANSWERED = 6;
/** A request that takes longer may be a long poll, and stops counting. */
const PATIENCE = 1000;

/**
 * The requests of one HTTP/2 client connection to one HTTP/1.1 origin. A browser sends a hundred at once over HTTP/2,
 * and would have sent that origin only six.
 */
export class ClientWindow {
  readonly #send: (upstreamRequest: UpstreamRequest) => void;
  readonly #onEmpty: () => void;
  readonly #queue: UpstreamRequest[] = [];
  #unanswered = 0;
  #overdue = 0;

  constructor(send: (upstreamRequest: UpstreamRequest) => void, onEmpty: () => void) {
    this.#send = send;
    this.#onEmpty = onEmpty;
  }

  get queued(): number {
    return this.#queue.filter(({ over }) => !over).length;
  }

  add(upstreamRequest: UpstreamRequest): void {
    if (this.#unanswered < MAX_UNANSWERED) this.#admit(upstreamRequest);
    else this.#queue.push(upstreamRequest);
  }

  close(error: Error): void {
    for (const upstreamRequest of this.#queue.splice(0)) upstreamRequest.fail(error);
  }

  #admit(upstreamRequest: UpstreamRequest): void {
    const timer = setTimeout(() => {
      upstreamRequest.onAnswered = undefined;
      // Those next in line may be long polls too, so every second place goes to the latest request.
      this.#passOn(this.#overdue++ % 2 === 0 ? 'pop' : 'shift');
    }, PATIENCE).unref();
    upstreamRequest.onAnswered = () => {
      clearTimeout(timer);
      // A client that leaves cancels its waiting requests in this same turn, and they should never go out.
      setImmediate(() => this.#passOn('shift'));
    };
    this.#unanswered++;
    this.#send(upstreamRequest);
  }

  #passOn(take: 'shift' | 'pop'): void {
    this.#unanswered--;
    let next = this.#queue[take]();
    while (next?.over) next = this.#queue[take]();
    if (next) this.#admit(next);
    else if (this.#unanswered === 0) this.#onEmpty();
  }
}
