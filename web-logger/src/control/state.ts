// Breakpoints, paused exchanges and switches: what is set, and the calls that change it.

import { batch, computed, effect, untracked } from '@preact/signals';
import type { Breakpoint, PauseEdits, Status, Switches } from '../../../src/logger/protocol.ts';
import { sendJson } from '../state/api.ts';
import { connection, status } from '../state/connection.ts';
import { loaded, type Row, rowById, selected, selectOnArrival } from '../state/exchanges.ts';
import { following } from '../state/listing.ts';
import { compared } from '../state/selection.ts';
import { complain } from '../state/toast.ts';
import { panel } from '../state/view.ts';
import { clip } from '../ui/format.ts';
import { hasEdits, setTyped, type Typed, typed } from './typed.ts';

/** Nothing is switched or paused while the daemon is away. */
export const liveStatus = computed(() => (['lost', 'refused'].includes(connection.value) ? undefined : status.value));
export const breakpoints = computed(() => liveStatus.value?.breakpoints ?? []);
export const pausedIds = computed(() => liveStatus.value?.paused ?? []);

/** The site files that have a switch. One that never loaded has one too, since it fails its hosts while it is on. */
export const switchable = computed(() => {
  const { sites = [], errors = [] } = liveStatus.value ?? {};
  return [...sites, ...errors.filter(({ running, misnamed }) => !running && !misnamed)];
});

/** The stream says the same a moment later. This shows it at once, so that a second click builds on the first. */
export function assume(change: (known: Status) => Partial<Status>): void {
  if (status.value) status.value = { ...status.value, ...change(status.value) };
}

export async function setBreakpoints(list: Breakpoint[]): Promise<void> {
  const answer = await sendJson<Pick<Status, 'breakpoints'>>('PUT', 'breakpoints', { breakpoints: list });
  assume(() => answer);
}

export function addBreakpoint(added: Breakpoint): Promise<void> {
  const others = breakpoints.value.filter(({ filter, on }) => filter !== added.filter || on !== added.on);
  return setBreakpoints([...others, added]);
}

export async function setSwitches(changed: Partial<Switches>): Promise<void> {
  const switches = await sendJson<Switches>('PUT', 'switches', changed);
  assume(() => ({ switches }));
}

export async function switchSite(name: string, enabled: boolean): Promise<void> {
  await sendJson('PUT', `sites/${encodeURIComponent(name)}`, { enabled });
  const set = <File extends { name: string }>(file: File): File => (file.name === name ? { ...file, enabled } : file);
  assume(({ sites, errors }) => ({ sites: sites.map(set), errors: errors.map(set) }));
}

export async function switchAllSites(enabled: boolean): Promise<void> {
  await sendJson('PUT', 'sites', { enabled });
  assume(() => ({ sitesEnabled: enabled }));
}

function open(id: number): void {
  batch(() => {
    following.value = false;
    panel.value = 'traffic';
    selectOnArrival(id);
  });
}

/** Opens the paused exchange that comes after the open one, going round. */
export function openNextPaused(): void {
  const ids = pausedIds.value;
  const next = ids[(ids.indexOf(selected.value?.id ?? 0) + 1) % ids.length];
  if (next !== undefined) open(next);
}

/** The name under which a pause's edits are kept. An exchange may pause several times. */
export function formOf({ id, paused }: Row): string {
  return `pause ${id} ${paused?.since}`;
}

/** When this page last ended a pause. */
export let releasedAt = -Infinity;
/** The pauses that this page has asked to end. */
const released = new Set<string>();

/** `since` makes sure that it is the pause that was shown, and not a later one of the same exchange. */
async function endPause(row: Row, how: 'resume' | 'abort', edits?: PauseEdits): Promise<void> {
  await sendJson('POST', `exchanges/${row.id}/${how}?since=${row.paused?.since}`, edits);
  const form = formOf(row);
  if (released.delete(form) || !hasEdits(typed.value[form])) setTyped(form);
}

/** Ends a pause. Where that exchange is open, the one that has waited longest takes its place. */
export async function release(row: Row, how: 'resume' | 'abort', edits?: PauseEdits): Promise<void> {
  const form = formOf(row);
  releasedAt = performance.now();
  // The stream may tell of the end before the answer has come.
  if (edits || how === 'abort') released.add(form);
  await endPause(row, how, edits).catch((error) => {
    released.delete(form);
    setTyped(form, {});
    throw error;
  });
  const next = pausedIds.value.find((each) => each !== row.id);
  if (next !== undefined && selected.value?.id === row.id) open(next);
}

/** One whose client has left in the meantime needs no resuming. */
export async function resumeAll(): Promise<void> {
  for (const row of pausedIds.value.map(rowById)) {
    if (!row?.paused) continue;
    await endPause(row, 'resume').catch((error) => {
      if (error.status !== 409 && error.status !== 404) throw error;
    });
  }
}

function isBusyElsewhere(): boolean {
  // The row's own `paused` is a moment behind when one request follows another.
  const isEditing = pausedIds.value.includes(selected.value?.id ?? 0);
  return Boolean(isEditing || compared.value || document.querySelector('dialog[open]')) || panel.value !== 'traffic';
}

/** The forms of an exchange's pauses that this page has shown, and has not ended itself. */
export function unsentEdits(id: number): [form: string, edits: Typed][] {
  return Object.entries(typed.value).filter(([form]) => form.startsWith(`pause ${id} `) && !released.has(form));
}

/** Opens an exchange when it pauses, and counts the paused ones in the tab's title. */
export function followPauses(): void {
  const { title } = document;
  // A link in the address chooses among those that were paused before the page loaded.
  let known = location.hash.startsWith('#exchange=') ? undefined : new Set<number>();
  effect(() => {
    if (!loaded.value) return;
    const ids = pausedIds.value;
    const fresh = known && ids.find((id) => !known?.has(id));
    const unsent = (id: number): boolean => !ids.includes(id) && unsentEdits(id).some(([, each]) => hasEdits(each));
    const lost = untracked(() => rowById([...(known ?? [])].find(unsent)));
    if (lost && untracked(() => fresh || selected.value?.id !== lost.id)) {
      complain(`${clip(lost.path, 80)} is no longer paused, and your edits were not sent.`, {
        label: 'Show',
        run: () => open(lost.id),
      });
    }
    known = new Set(ids);
    document.title = ids.length > 0 ? `(${ids.length} paused) ${title}` : title;
    if (fresh !== undefined && !untracked(isBusyElsewhere)) untracked(() => open(fresh));
  });
}
