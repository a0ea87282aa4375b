// Protocols such as graphql-ws give each request a random id, by which the client knows the origin's replies.

export const ID_NAMES = ['id', 'requestId', 'request_id'];
/** An id as JSON has it. A shorter one is a counter, which a replay counts in the same way. */
const ID = '"[\\w.:-]{8,64}"';
const NAMED_ID = new RegExp(`"(?:${ID_NAMES.join('|')})":\\s?(${ID})`);
const ANY_ID = new RegExp(ID, 'g');

/** Puts the ids that a client sends now in the place of those that it sent during the recording. */
export class MessageIds {
  readonly #current = new Map<string, string>();

  learn(recorded: string, sent: string): void {
    const [before, now] = [recorded, sent].map((text) => NAMED_ID.exec(text)?.[1]);
    if (before && now && before !== now) this.#current.set(before, now);
  }

  renew(reply: string): string {
    return this.#current.size === 0 ? reply : reply.replace(ANY_ID, (id) => this.#current.get(id) ?? id);
  }
}
