import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { formatSize } from '../../../src/text/units.ts';
import { type Row, selectedId } from '../state/exchanges.ts';
import { folded, groups } from '../state/listing.ts';
import { compared, isTicked } from '../state/selection.ts';
import { clip, formatDate, formatDuration, formatStart, shortType } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { Marks, Operations, StatusCode } from './marks.tsx';
import { rowMenu } from './menu.tsx';

/** The stretch of time that the waterfall's width stands for. */
export interface Span {
  start: number;
  length: number;
}

/** A stream that lasts for minutes would squeeze every other bar into a dot. */
const LONGEST_BAR = 5000;

export function spanOf(rows: Row[]): Span {
  const start = Math.min(...rows.map((row) => row.startedAt));
  const ends = rows.map(({ startedAt, timings }) => startedAt + Math.min(timings.end ?? 0, LONGEST_BAR));
  return { start, length: Math.max(Math.max(...ends) - start, 10) * 1.03 };
}

function lookOf({ state, cancelled, paused }: Row): string {
  if (paused) return 'open paused';
  return cancelled ? 'cancelled' : state;
}

function Bar({ row, span }: { row: Row; span: Span }): VNode {
  const { startedAt, timings, state } = row;
  const room = span.start + span.length - startedAt;
  const length = Math.min(state === 'open' ? room : (timings.end ?? 0), room);
  const share = (part: number, whole: number): string =>
    `${whole ? Math.min(100, (100 * part) / whole).toFixed(1) : 0}%`;
  const style = {
    marginLeft: share(startedAt - span.start, span.length),
    width: share(length, span.length),
    '--connected': share(timings.tls ?? timings.connect ?? 0, length),
    '--answered': share(timings.firstByte ?? length, length),
  };
  return <div class={`bar ${lookOf(row)}`} style={style} />;
}

function typeOf({ kind, type = '' }: Row): string {
  if (kind !== 'http') return kind === 'websocket' ? 'ws' : kind;
  if (type.startsWith('application/grpc')) return type.includes('-web') ? 'grpc-web' : 'grpc';
  return type === 'text/event-stream' ? 'events' : shortType(clip(type, 100));
}

/** A tunnel has no path, which leaves room to say why nothing of it can be seen. */
function tunnelText({ error, cancelled, attention }: Row): string {
  if (!error || cancelled) return attention ? 'not decrypted: it refused our certificate' : 'not decrypted';
  return clip(error.startsWith('CLIENT_') ? error.replaceAll('_', ' ').toLowerCase() : error, 60);
}

function timeOf({ timings, cancelled, paused, status }: Row): string {
  if (paused) return 'paused';
  // A stream that its client closes has had its answer, and its length is worth knowing.
  if (cancelled && !status) return 'cancelled';
  return timings.end === undefined ? '' : formatDuration(timings.end);
}

/** In a grouped list, `members` is how many exchanges this page load caused. */
function Cells({ row, ticked, members }: { row: Row; ticked: boolean; members?: number }): VNode {
  const { kind, size, app, comment, startedAt } = row;
  return (
    <>
      <td class="marks row">
        {ticked && <Icon name="check" tone="changed" label="Selected" />}
        <Marks row={row} />
      </td>
      <td class="status">
        <StatusCode {...row} />
      </td>
      <td class="method">{clip(row.method, 20)}</td>
      <td class="host" title={clip(row.host)}>
        {members !== undefined && (
          <span
            class={folded.value.has(row.id) ? 'fold badge' : 'fold badge unfolded'}
            title="The exchanges of this page load"
          >
            <Icon name="chevron" />
            {members}
          </span>
        )}
        {clip(row.host)}
      </td>
      <td class="path" title={clip(row.url, 1000)}>
        <Operations row={row} />
        {clip(row.path)}
        {kind === 'tunnel' && <span class={lookOf(row) === 'failed' ? '' : 'muted'}>{tunnelText(row)}</span>}
        {comment && <span class="remark toned changed">{clip(comment)}</span>}
      </td>
      <td class="app" title={app && `${clip(app.name)}, process ${app.pid}`}>
        {app && clip(app.name, 40)}
      </td>
      <td class="type">{typeOf(row)}</td>
      <td class="size">{kind === 'websocket' ? `${row.messages ?? 0} msg` : size !== undefined && formatSize(size)}</td>
      <td class="time">{timeOf(row)}</td>
      <td class="started" title={formatDate(new Date(startedAt))}>
        {formatStart(startedAt)}
      </td>
    </>
  );
}

export function ExchangeRow({ row, index, span }: { row: Row; index: number; span: Span }): VNode {
  const { id, page } = row;
  const open = id === selectedId.value || compared.value?.some((each) => each.id === id) === true;
  const [ticked, members] = [isTicked(row), groups.value.get(id)?.length];
  const nested = page !== id && groups.value.has(page);
  // Scrolling moves every bar, and leaves the other cells as they are.
  const cells = useMemo(() => <Cells row={row} ticked={ticked} members={members} />, [row, ticked, members]);
  const classes = [lookOf(row), open && 'current', nested && 'nested', id === rowMenu.value?.row.id && 'targeted'];
  return (
    <tr
      id={`exchange-${id}`}
      class={classes.filter(Boolean).join(' ')}
      aria-rowindex={index + 2}
      aria-selected={open || ticked}
    >
      {cells}
      <td class="waterfall">
        <Bar row={row} span={span} />
      </td>
    </tr>
  );
}
