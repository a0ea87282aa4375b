// The address names the open exchange, so that a reload, a bookmark or a pasted link opens it again.

import { batch, computed, effect, signal, untracked } from '@preact/signals';
import type { Summary } from '../../../src/logger/protocol.ts';
import { apiJson } from './api.ts';
import { frozen, loaded, type Row, rowById, rowOf, selected, selectedId, unlisted } from './exchanges.ts';
import { fold, following } from './listing.ts';
import { throttled } from './throttle.ts';
import { complain } from './toast.ts';
import { panel } from './view.ts';

/** `at` is when the exchange started. It tells it from the one that has the same id in another home. */
const LINK = /^#exchange=(\d+)(?:&at=(\w+))?$/;
/** Safari refuses more than 100 changes of the address in 10 seconds, and a held arrow key makes more. */
const SETTLING = 120;

function stampOf({ startedAt }: Row): string {
  return Math.floor(startedAt).toString(36);
}

export function linkTo(row: Row | undefined): string {
  return location.origin + location.pathname + (row ? `#exchange=${row.id}&at=${stampOf(row)}` : '');
}

/** Opens an exchange, also one that is filtered out or that only the history holds. */
export async function openExchange(id: number, stamp?: string): Promise<void> {
  if (!frozen.value?.has(id)) frozen.value = undefined;
  const row =
    rowById(id) ??
    (await apiJson<{ exchanges: Summary[] }>(`exchanges?before=${id + 1}&limit=1`)).exchanges.map(rowOf)[0];
  if (row?.id !== id || (stamp !== undefined && stamp !== stampOf(row))) {
    throw new Error(
      `Exchange ${id} is no longer here. It was cleared or made room for newer ones, or Mumpsimus restarted.`,
    );
  }
  batch(() => {
    if (!rowById(id)) unlisted.value = row;
    if (row.page !== undefined && row.page !== id) fold(row.page, false);
    following.value = false;
    panel.value = 'traffic';
    selectedId.value = id;
  });
}

export function keepAddress(): void {
  /** The link that is followed once the exchanges have come. */
  const pending = signal(LINK.exec(location.hash));
  const address = computed(() => linkTo(selected.value));
  window.addEventListener('hashchange', () => {
    pending.value = LINK.exec(location.hash);
  });

  effect(() => {
    const link = pending.value;
    if (!link || !loaded.value) return;
    untracked(() => openExchange(Number(link[1]), link[2]))
      .catch(complain)
      .then(() => {
        if (pending.value === link) pending.value = null;
      });
  });

  const write = throttled(SETTLING, () => pending.peek() || history.replaceState(null, '', address.peek()));
  effect(() => {
    if (!pending.value && address.value !== location.href) write();
  });
}
