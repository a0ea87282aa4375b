import type { RequestEdits } from '../../../src/logger/protocol.ts';
import { apiJson } from './api.ts';
import { selectOnArrival } from './exchanges.ts';

/** Sends a request again, and opens the new exchange. */
export async function sendAgain(id: number, edits: RequestEdits = {}): Promise<void> {
  const sent = await apiJson<{ id: number }>(`exchanges/${id}/resend`, { method: 'POST', body: JSON.stringify(edits) });
  selectOnArrival(sent.id);
}
