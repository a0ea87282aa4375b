import type { VNode } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { capitalized } from './format.ts';
import { Icon } from './icon.tsx';

export interface Tab<Id> {
  id: Id;
  /** Without one, the id is shown with a capital. */
  label?: string;
  badge?: number;
  /** Shows an amber mark with this label. */
  alert?: string;
  tone?: 'changed' | 'noted' | 'failed';
}

interface TabsProps<Id> {
  label: string;
  look?: 'underlined' | 'segmented';
  tabs: (Tab<Id> | Id)[];
  current: Id;
  onChoose(id: Id): void;
}

export function Tabs<Id extends string>(props: TabsProps<Id>): VNode {
  const { label, look = 'underlined', current, onChoose } = props;
  const tabs = props.tabs.map((tab): Tab<Id> => (typeof tab === 'string' ? { id: tab } : tab));
  const list = useRef<HTMLDivElement>(null);
  // In a narrow window the tabs scroll, and the chosen one may be out of sight.
  useEffect(() => {
    const frame = list.current as HTMLElement;
    const tab = frame.querySelector('[aria-selected="true"]')?.getBoundingClientRect();
    const { left, right } = frame.getBoundingClientRect();
    if (tab) frame.scrollLeft += Math.max(0, tab.right - right) + Math.min(0, tab.left - left);
  }, [current]);

  function onKeyDown(event: KeyboardEvent): void {
    const at = tabs.findIndex(({ id }) => id === current);
    const wanted = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (wanted === undefined) return;
    event.preventDefault();
    const index = (wanted + tabs.length) % tabs.length;
    onChoose((tabs[index] as Tab<Id>).id);
    ((event.currentTarget as HTMLElement).children[index] as HTMLElement).focus();
  }

  return (
    <div class={`tabs ${look}`} ref={list} role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {tabs.map(({ id, label = capitalized(id), badge, alert, tone = '' }) => (
        <button
          key={id}
          type="button"
          role="tab"
          aria-selected={id === current}
          tabIndex={id === current ? 0 : -1}
          onClick={() => onChoose(id)}
        >
          {label}
          {badge ? <span class={`badge ${tone}`}>{badge}</span> : null}
          {alert && <Icon name="note" tone="noted" label={alert} />}
        </button>
      ))}
    </div>
  );
}
