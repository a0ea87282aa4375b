import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { LongText, Paged } from '../ui/blocks.tsx';
import { clip, counted } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';
import { ExactNumber } from './json.ts';

/** About how many rows are open at first. Each branch shares what it gets among its members. */
const FIRST_ROWS = 150;

function isBranch(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !(value instanceof ExactNumber);
}

function glimpse(value: unknown): string {
  if (isBranch(value)) return Array.isArray(value) ? '[…]' : '{…}';
  return value instanceof ExactNumber
    ? value.digits
    : clip(JSON.stringify(typeof value === 'string' ? value.slice(0, 40) : value), 32);
}

function Leaf({ value }: { value: unknown }): VNode {
  if (typeof value !== 'string') {
    return (
      <span class={typeof value === 'boolean' || value === null ? 't-literal' : 't-number'}>{glimpse(value)}</span>
    );
  }
  return (
    <span class="t-string">
      "<LongText text={value} />"
    </span>
  );
}

interface NodeProps<Value> {
  name?: string;
  value: Value;
  rows: number;
}

function Branch({ name, value, rows }: NodeProps<object>): VNode {
  const list = Array.isArray(value);
  const members = useMemo((): unknown[] => (Array.isArray(value) ? value : Object.keys(value)), [value]);
  const [open, setOpen] = useState(name === undefined || members.length <= rows);
  const entry = (member: unknown, index: number): [string, unknown] =>
    list ? [String(index), member] : [member as string, (value as Record<string, unknown>)[member as string]];
  const preview = members.slice(0, 5).map((member, index) => {
    const [key, inner] = entry(member, index);
    return list ? glimpse(inner) : `${clip(key, 30)}: ${glimpse(inner)}`;
  });
  const inside = open
    ? counted(members.length, list ? 'item' : 'key')
    : preview.join(', ') + (members.length > 5 ? ', …' : '');
  return (
    <>
      <button type="button" class="branch" aria-expanded={open} onClick={() => setOpen(!open)}>
        <Icon name="chevron" />
        {name !== undefined && <span class="t-attr">{clip(name)}: </span>}
        <span class="muted">{list ? `[${inside}]` : `{${inside}}`}</span>
      </button>
      {open && (
        <div class="members">
          <Paged items={members} step={200}>
            {(member, index) => {
              const [key, inner] = entry(member, index);
              return <TreeNode key={key} name={key} value={inner} rows={rows / members.length - 1} />;
            }}
          </Paged>
        </div>
      )}
    </>
  );
}

function TreeNode({ name = '', value, rows }: NodeProps<unknown>): VNode {
  if (isBranch(value)) return <Branch name={name} value={value} rows={rows} />;
  return (
    <div class="leaf">
      <span class="t-attr">{clip(name)}: </span>
      <Leaf value={value} />
    </div>
  );
}

export function JsonTree({ value }: { value: object }): VNode {
  return (
    <div class="tree mono">
      <Branch value={value} rows={FIRST_ROWS} />
    </div>
  );
}
