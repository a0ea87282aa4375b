import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { inBackground } from '../text/background.ts';
import type { Language } from '../text/language.ts';
import { findAll, MOST_FOUND, piecesOf, rowAt, rowsOf } from '../text/rows.ts';
import { Hint } from '../ui/blocks.tsx';
import { formatNumber } from '../ui/format.ts';
import { useAsync } from '../ui/use-async.ts';
import { VirtualLines } from '../ui/virtual-lines.tsx';

const LONGEST_COLOURED = 3_000_000;

/** Text of any length. It shows at once, and gets its colours when they are ready. */
export function TextView({ text, language }: { text: string; language?: Language }): VNode {
  const { starts, lines } = useMemo(() => rowsOf(text), [text]);
  const { value: coloured } = useAsync(
    async (signal) =>
      language && text.length <= LONGEST_COLOURED
        ? { text, colours: await inBackground(signal, 'highlight', text, language) }
        : undefined,
    [text, language],
  );
  const [{ wanted, turn }, setSearch] = useState({ wanted: '', turn: 0 });
  const found = useMemo(() => findAll(text, wanted), [text, wanted]);
  const nth = ((turn % found.length) + found.length) % found.length;
  const current = found[nth];
  const marks = { starts: found, length: wanted.length, current };
  const colours = coloured?.text === text ? coloured.colours : undefined;

  return (
    <div class="text-view" style={{ '--digits': String(lines.at(-1)).length }}>
      <VirtualLines
        label="Body"
        count={starts.length}
        height={18}
        target={current === undefined ? undefined : rowAt(starts, current)}
      >
        {(index) => (
          <div class="line" data-line={lines[index] === lines[index - 1] ? '' : lines[index]}>
            {piecesOf(text, starts[index] as number, starts[index + 1] ?? text.length, colours, marks).map((piece) => (
              <span key={piece.start} class={piece.classes}>
                {piece.text}
              </span>
            ))}
          </div>
        )}
      </VirtualLines>
      <div class="find">
        <input
          type="search"
          aria-label="Find in the body"
          placeholder="Find"
          value={wanted}
          onInput={(event) => setSearch({ wanted: event.currentTarget.value, turn: 0 })}
          onKeyDown={({ key, shiftKey }) => key === 'Enter' && setSearch({ wanted, turn: turn + (shiftKey ? -1 : 1) })}
        />
        {wanted && (
          <output class="muted">
            {found.length
              ? `${nth + 1} of ${formatNumber(found.length)}${found.length === MOST_FOUND ? '+' : ''}`
              : 'Not found'}
          </output>
        )}
      </div>
    </div>
  );
}

export function FormattedView({ text, language }: { text: string; language: Language }): VNode {
  const { value, error } = useAsync((signal) => inBackground(signal, 'reflow', text, language), [text, language]);
  if (value === undefined && !error) return <Hint>Formatting…</Hint>;
  return <TextView text={value ?? text} language={language} />;
}
