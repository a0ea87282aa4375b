// The building blocks of the detail pane and the Sites panel.
import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import { copy } from '../state/toast.ts';
import { formatNumber } from './format.ts';
import { Icon, IconButton } from './icon.tsx';

export function Section(props: { title: string; aside?: ComponentChildren; children: ComponentChildren }): VNode {
  return (
    <section class="section" aria-label={props.title}>
      <header class="row">
        <h3>{props.title}</h3>
        {props.aside}
      </header>
      {props.children}
    </section>
  );
}

export function Notice(props: {
  tone: 'plain' | 'noted' | 'failed';
  role?: 'alert';
  children: ComponentChildren;
}): VNode {
  const { tone, role, children } = props;
  return (
    <div class={`notice ${tone}`} role={role}>
      <Icon name={tone === 'failed' ? 'error' : 'note'} />
      <div>{children}</div>
    </div>
  );
}

export function Hint({ children }: { children: ComponentChildren }): VNode {
  return <p class="hint">{children}</p>;
}

/** Stands in for what is being loaded, or could not be. */
export function Pending({ error, text = 'Loading…' }: { error?: string; text?: string }): VNode {
  return error ? <Notice tone="failed">{error}</Notice> : <Hint>{text}</Hint>;
}

export function Link(props: { look?: string; onClick(): void; children: ComponentChildren }): VNode {
  return (
    <button type="button" class={`link toned ${props.look ?? ''}`} onClick={props.onClick}>
      {props.children}
    </button>
  );
}

/** The first of many items, and a button for more: drawing them all at once could freeze the page. */
export function Paged<T>(props: { items: T[]; step: number; children(item: T, index: number): VNode }): VNode {
  const [count, setCount] = useState(props.step);
  const left = props.items.length - count;
  return (
    <>
      {props.items.slice(0, count).map(props.children)}
      {left > 0 && (
        <Link look="more" onClick={() => setCount(count + props.step)}>
          Show more ({formatNumber(left)} left)
        </Link>
      )}
    </>
  );
}

/** A line for the terminal, with a button that copies it. */
export function Command({ text }: { text: string }): VNode {
  return (
    <div class="command row box">
      <code class="grow">{text}</code>
      <IconButton icon="copy" label={`Copy ${text}`} onClick={() => copy('the command', text)} />
    </div>
  );
}
