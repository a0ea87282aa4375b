import type { MessagePage } from '../../../src/logger/protocol.ts';
import type { RecordedMessage } from '../../../src/traffic/record.ts';
import { apiJson } from './api.ts';

export type Numbered = RecordedMessage & { number: number };

/** Adds the messages that have come since, and lets go of those that have left the record. */
export async function catchUp(id: number, earlier: Numbered[] = []): Promise<Numbered[]> {
  let messages = earlier;
  for (let total: number | undefined; ; ) {
    const page = await apiJson<MessagePage>(`exchanges/${id}/messages?from=${(messages.at(-1)?.number ?? -1) + 1}`);
    const fresh = page.messages.map((message, index) => ({ ...message, number: page.from + index }));
    messages = messages.filter(({ number }) => number >= page.dropped).concat(fresh);
    total ??= page.total;
    if (page.from + fresh.length >= total) return messages;
  }
}
