// Captured text: of any length, with what Find looks for marked, and with a chip for each token in it.
import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { type JsonNode, memberOf } from '../../../src/formats/json.ts';
import { isBranch, jsonText } from '../payloads/json.ts';
import { dateOf, findJwts, type Jwt } from '../payloads/jwt.ts';
import { findAll } from '../text/rows.ts';
import { Link, Paged } from './blocks.tsx';
import { clip, formatAgo, formatDate, formatNumber } from './format.ts';
import { Icon } from './icon.tsx';

const LONG_VALUE = 2000;
const LEAD = 80;
const MOST_MARKS = 200;
const MOST_CHIPS = 10;

export type Field = [name: string, value: string | VNode | undefined, remark?: string];

/** Text in which what Find looks for is marked. */
export function Marked({ text, wanted = '' }: { text: string; wanted?: string }): VNode {
  const starts = findAll(text, wanted, MOST_MARKS);
  return (
    <>
      {text.slice(0, starts[0])}
      {starts.map((start, at) => [
        <mark key={start} class="found">
          {text.slice(start, start + wanted.length)}
        </mark>,
        text.slice(start + wanted.length, starts[at + 1]),
      ])}
    </>
  );
}

/** Captured text of any length, shown ten times longer with each click. It starts near `wanted` if that is far in. */
export function LongText({ text, wanted = '' }: { text: string; wanted?: string }): VNode {
  const [length, setLength] = useState(LONG_VALUE);
  const [match = 0] = findAll(text, wanted, 1);
  const start = match + wanted.length > length ? Math.max(0, match - LEAD) : 0;
  const lines = text.slice(start, start + length).split(/\r?\n/);
  return (
    <span class="long-text">
      {start > 0 && '…'}
      <Marked text={lines.map((line) => clip(line, length)).join('\n')} wanted={wanted} />
      {text.length > length && (
        <Link onClick={() => setLength(length * 10)}>… {formatNumber(text.length - length)} more characters</Link>
      )}
    </span>
  );
}

/** A captured value, with a chip for each token in it. */
export function Value({ text }: { text: string }): VNode {
  return (
    <>
      <LongText text={text} />
      <JwtChips text={text} />
    </>
  );
}

/** Names with their values. Those without a value are left out. */
export function Fields({ fields, label, plain }: { fields: Field[]; label?: string; plain?: boolean }): VNode {
  return (
    <dl class={plain ? 'fields' : 'fields mono'} aria-label={label}>
      <Paged items={fields.filter(([, value]) => value !== undefined)} step={200}>
        {([name, value, remark], index) => (
          <div key={index}>
            <dt class="muted">{clip(name)}</dt>
            <dd>
              {typeof value === 'string' ? <Value text={value} /> : value}
              {remark && <span class="muted">{remark}</span>}
            </dd>
          </div>
        )}
      </Paged>
    </dl>
  );
}

function Claims({ title, claims }: { title: string; claims: JsonNode }): VNode {
  const fields = claims.members.map((claim): Field => {
    const date = dateOf(claim);
    const when = date && ` ${formatDate(date)}, ${formatAgo(date)}`;
    return [claim.key ?? '', isBranch(claim) ? jsonText(claim) : claim.text, when];
  });
  return <Fields label={title} fields={fields} />;
}

function Expiry({ jwt }: { jwt: Jwt }): VNode | null {
  const date = dateOf(memberOf(jwt.claims, 'exp'));
  if (!date) return null;
  const past = date.getTime() < Date.now();
  return <span class={past ? 'toned noted' : 'muted'}>{`${past ? 'expired' : 'expires'} ${formatAgo(date)}`}</span>;
}

/** A button that shows what a token holds. */
function JwtChip({ jwt, opened = false }: { jwt: Jwt; opened?: boolean }): VNode {
  const [open, setOpen] = useState(opened);
  return (
    <div class="jwt">
      <button type="button" class="chip" aria-expanded={open} onClick={() => setOpen(!open)}>
        <Icon name="key" />
        JWT <Expiry jwt={jwt} />
        <Icon name="chevron" />
      </button>
      {open && (
        <div class="claims box">
          {jwt.claims && <Claims title="Claims" claims={jwt.claims} />}
          <Claims title="Header" claims={jwt.header} />
          <p class="hint small ruled">{jwt.claims ? 'The signature is not checked.' : 'The claims are encrypted.'}</p>
        </div>
      )}
    </div>
  );
}

export function JwtList({ jwts }: { jwts: Jwt[] }): VNode[] {
  return jwts.map((jwt) => (
    <div key={jwt.text} class="hint">
      <p class="mono cut">{clip(jwt.text, 200)}</p>
      <JwtChip jwt={jwt} opened />
    </div>
  ));
}

/** A chip for each token that stands in the text. */
export function JwtChips({ text }: { text: string }): VNode[] {
  return useMemo(() => findJwts(text, MOST_CHIPS), [text]).map((jwt) => <JwtChip key={jwt.text} jwt={jwt} />);
}
