import type { VNode } from 'preact';
import { useMemo } from 'preact/hooks';
import { inBackground } from '../../text/background.ts';
import type { Language } from '../../text/language.ts';
import { findAll, piecesOf, rowAt, rowsOf } from '../../text/rows.ts';
import { Hint } from '../../ui/blocks.tsx';
import { useAsync } from '../../ui/use-async.ts';
import { VirtualLines } from '../../ui/virtual-lines.tsx';
import { FindBar, useFind } from '../find.tsx';

const LONGEST_COLOURED = 3_000_000;
const LONGEST_PARAGRAPH = 5000;

interface TextViewProps {
  text: string;
  language?: Language;
  label?: string;
  /** It is sentences, which wrap at spaces and need no line numbers. */
  prose?: boolean;
}

/** Text of any length. It shows at once, and gets its colours when they are ready. */
export function TextView({ text, language, label = 'Body', prose }: TextViewProps): VNode {
  const { starts, lines } = useMemo(() => rowsOf(text, prose ? LONGEST_PARAGRAPH : undefined), [text, prose]);
  const { value: coloured } = useAsync(
    async (signal) =>
      language && text.length <= LONGEST_COLOURED
        ? { text, colours: await inBackground(signal, 'highlight', text, language) }
        : undefined,
    [text, language],
  );
  const { wanted, found, match: current } = useFind(text, (words) => findAll(text, words));
  const marks = { starts: found, length: wanted.length, current };
  const colours = coloured?.text === text ? coloured.colours : undefined;

  return (
    <div
      class={prose ? 'text-view stack prose' : 'text-view stack'}
      style={{ '--digits': String(lines.at(-1)).length }}
    >
      <VirtualLines
        label={label}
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
      <FindBar count={found.length} />
    </div>
  );
}

export function Formatted({ text, language }: { text: string; language: Language }): VNode {
  const { value, error } = useAsync((signal) => inBackground(signal, 'reflow', text, language), [text, language]);
  if (value === undefined && !error) return <Hint>Formatting…</Hint>;
  return <TextView text={value ?? text} language={language} />;
}
