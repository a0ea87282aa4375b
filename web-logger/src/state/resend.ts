import type { NewRequest, RequestEdits } from '../../../src/logger/protocol.ts';
import { apiJson } from './api.ts';
import { selectOnArrival } from './exchanges.ts';
import { panel } from './view.ts';

async function sendAndOpen(route: string, request: RequestEdits): Promise<void> {
  const sent = await apiJson<{ id: number }>(route, { method: 'POST', body: JSON.stringify(request) });
  panel.value = 'traffic';
  selectOnArrival(sent.id);
}

/** Sends a request again, and opens the new exchange. */
export function sendAgain(id: number, edits: RequestEdits = {}): Promise<void> {
  return sendAndOpen(`exchanges/${id}/resend`, edits);
}

export function sendNew(request: NewRequest): Promise<void> {
  return sendAndOpen('exchanges', request);
}
