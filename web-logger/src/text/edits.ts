// Finds what differs between two texts, at a cost that follows their length and not the square of their differences.
// It skips what is equal, looks for the nearest place where the two agree again, and compares the gap word by word.
import { diffArrays } from 'diff';

/** `before[from, to)` became `after[newFrom, newTo)`. */
export interface Edit {
  from: number;
  to: number;
  newFrom: number;
  newTo: number;
}

const WORD = /[\p{L}\p{N}_\ud800-\udfff]/u;
/** A JSON key with its indent is one token, so that lines with the same key are paired. */
const TOKEN = /(?<=\n)[ \t]*"[^"\n]{0,80}": |[\p{L}\p{N}_]+|[ \t]+|./gsu;
const LONGEST_WORD = 40;
const LONGEST_GAP = 20_000;
const MOST_WORD_EDITS = 300;
const SAMPLES = 4096;

function splitsWord(text: string, at: number): boolean {
  return WORD.test(text[at - 1] ?? '') && WORD.test(text[at] ?? '');
}

/** The nearest pair of offsets from which both texts have the same run of characters, or their ends. */
function rejoin(before: string, after: string, from: number, newFrom: number): [number, number] {
  for (let reach = 128; ; reach *= 4) {
    // Far away, a short run is likely to be chance.
    const run = reach <= 512 ? 24 : 64;
    const stride = Math.ceil(reach / SAMPLES);
    const places = new Map<string, number>();
    for (let at = Math.min(from + reach, before.length - run); at >= from; at -= stride) {
      places.set(before.slice(at, at + run), at);
    }
    let best: [number, number] = [before.length, after.length];
    const last = Math.min(newFrom + reach, after.length - run);
    for (let at = newFrom; at <= last && from + at < best[0] + best[1]; at++) {
      const place = places.get(after.slice(at, at + run));
      if (place !== undefined && place + at < best[0] + best[1]) best = [place, at];
    }
    if (best[0] < before.length || (from + reach >= before.length && newFrom + reach >= after.length)) return best;
  }
}

function wordEdits(before: string, after: string, gap: Edit): Edit[] {
  const [old, fresh] = [before.slice(gap.from, gap.to), after.slice(gap.newFrom, gap.newTo)];
  if (!old || !fresh || old.length + fresh.length > LONGEST_GAP) return [gap];
  const parts = diffArrays(old.match(TOKEN) ?? [], fresh.match(TOKEN) ?? [], { maxEditLength: MOST_WORD_EDITS });
  if (!parts) return [gap];
  const edits: Edit[] = [];
  let [at, newAt] = [gap.from, gap.newFrom];
  for (const { value, added, removed } of parts) {
    const length = value.join('').length;
    const edit = { from: at, to: at + (added ? 0 : length), newFrom: newAt, newTo: newAt + (removed ? 0 : length) };
    [at, newAt] = [edit.to, edit.newTo];
    if (!added && !removed) continue;
    const last = edits.at(-1);
    // A space or a bracket that two changes happen to share would only break them up.
    const joins = last && edit.from - last.to <= 3 && !/[\n\w]/.test(before.slice(last.to, edit.from));
    if (joins) Object.assign(last, { to: at, newTo: newAt });
    else edits.push(edit);
  }
  return edits;
}

/** A pure insertion or removal can often sit in several places. This prefers the start of a line, or of a tag. */
function slide(before: string, after: string, edit: Edit, floor: number): Edit {
  if (edit.from < edit.to && edit.newFrom < edit.newTo) return edit;
  const [text, start, end] = edit.from < edit.to ? [before, edit.from, edit.to] : [after, edit.newFrom, edit.newTo];
  let best = { by: 0, score: 0 };
  for (let by = 0; by <= Math.min(edit.from - floor, 400); by++) {
    if (by > 0 && text[start - by] !== text[end - by]) break;
    const atLine = text[end - by - 1] === '\n' && (text[start - by - 1] ?? '\n') === '\n';
    const atTag = text[start - by] === '<' && text[start - by + 1] !== '/';
    const score = atLine ? 3 : atTag ? 2 : splitsWord(text, start - by) ? 0 : 1;
    if (score > best.score) best = { by, score };
  }
  const { by } = best;
  return { from: edit.from - by, to: edit.to - by, newFrom: edit.newFrom - by, newTo: edit.newTo - by };
}

/** An edit whose one side ends with all of its other side is a pure insertion or removal. */
function trim(before: string, after: string, edit: Edit): Edit {
  const kept = Math.min(edit.to - edit.from, edit.newTo - edit.newFrom);
  const [to, newTo] = [edit.to - kept, edit.newTo - kept];
  const same = before.slice(to, edit.to) === after.slice(newTo, edit.newTo);
  return same && !splitsWord(before, to) && !splitsWord(after, newTo) ? { ...edit, to, newTo } : edit;
}

/** Widens an edit to whole words, within `before[floor, ceiling)`. */
function widen(before: string, after: string, edit: Edit, floor: number, ceiling: number): Edit {
  let { from, to, newFrom, newTo } = edit;
  const [first, last] = [Math.max(floor, from - LONGEST_WORD), Math.min(ceiling, to + LONGEST_WORD)];
  for (; from > first && (splitsWord(before, from) || splitsWord(after, newFrom)); from--) newFrom--;
  for (; to < last && (splitsWord(before, to) || splitsWord(after, newTo)); to++) newTo++;
  return { from, to, newFrom, newTo };
}

/** The stretches that differ, in order, each as short as it can be. */
function gapsOf(before: string, after: string): Edit[] {
  const gaps: Edit[] = [];
  let [from, newFrom] = [0, 0];
  for (;;) {
    for (; from < before.length && before[from] === after[newFrom]; from++) newFrom++;
    if (from === before.length && newFrom === after.length) return gaps;
    let [to, newTo] = rejoin(before, after, from, newFrom);
    for (; to > from && newTo > newFrom && before[to - 1] === after[newTo - 1]; to--) newTo--;
    gaps.push({ from, to, newFrom, newTo });
    [from, newFrom] = [to, newTo];
  }
}

/** In order, and without overlap. */
export function editsBetween(before: string, after: string): Edit[] {
  const edits: Edit[] = [];
  const gaps = gapsOf(before, after);
  for (const [index, gap] of gaps.entries()) {
    const floor = edits.at(-1)?.to ?? 0;
    const whole = widen(before, after, slide(before, after, gap, floor), floor, gaps[index + 1]?.from ?? before.length);
    for (const edit of wordEdits(before, after, whole)) {
      edits.push(slide(before, after, trim(before, after, edit), edits.at(-1)?.to ?? 0));
    }
  }
  return edits;
}
