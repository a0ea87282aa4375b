// The building blocks of the detail pane and the Sites panel.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { clip, formatNumber } from './format.ts';
import { Icon } from './icon.tsx';

const LONG_VALUE = 2000;

export type Field = [name: string, value: string | undefined];

export function Section(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <section class="section" aria-label={props.title}>
      <header>
        <h3>{props.title}</h3>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

export function Notice({ tone, children }: { tone: 'noted' | 'failed'; children: ComponentChildren }): VNode {
  return (
    <div class={`notice ${tone}`}>
      <Icon name={tone === 'failed' ? 'error' : 'note'} />
      <div>{children}</div>
    </div>
  );
}

export function Hint({ children }: { children: ComponentChildren }): VNode {
  return <p class="hint">{children}</p>;
}

/** The first of many items, and a button for more: drawing them all at once could freeze the page. */
export function Paged<T>(props: { items: T[]; step: number; children(item: T, index: number): VNode }): VNode {
  const [count, setCount] = useState(props.step);
  const left = props.items.length - count;
  return (
    <>
      {props.items.slice(0, count).map(props.children)}
      {left > 0 && (
        <button type="button" class="link more" onClick={() => setCount(count + props.step)}>
          Show more ({formatNumber(left)} left)
        </button>
      )}
    </>
  );
}

/** Captured text of any length, shown ten times longer with each click. */
export function LongText({ text }: { text: string }): VNode {
  const [length, setLength] = useState(LONG_VALUE);
  return (
    <>
      {text
        .slice(0, length)
        .split(/\r?\n/)
        .map((line) => clip(line, length))
        .join('\n')}
      {text.length > length && (
        <button type="button" class="link" onClick={() => setLength(length * 10)}>
          … {formatNumber(text.length - length)} more characters
        </button>
      )}
    </>
  );
}

/** Names with their values. Those without a value are left out. */
export function Fields({ fields, plain }: { fields: Field[]; plain?: boolean }): VNode {
  return (
    <dl class={plain ? 'fields' : 'fields mono'}>
      <Paged items={fields.filter(([, value]) => value !== undefined)} step={200}>
        {([name, value = ''], index) => (
          <div key={index}>
            <dt>{clip(name)}</dt>
            <dd>
              <LongText text={value} />
            </dd>
          </div>
        )}
      </Paged>
    </dl>
  );
}
