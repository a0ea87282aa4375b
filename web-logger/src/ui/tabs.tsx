import type { VNode } from 'preact';
import { Icon } from './icon.tsx';

export interface Tab<Id> {
  id: Id;
  label: string;
  badge?: number;
  /** Shows an amber mark with this label. */
  alert?: string;
  tone?: 'changed' | 'noted' | 'failed';
}

interface TabsProps<Id> {
  label: string;
  look?: 'underlined' | 'segmented';
  tabs: Tab<Id>[];
  current: Id;
  onChoose(id: Id): void;
}

export function Tabs<Id extends string>({ label, look = 'underlined', tabs, current, onChoose }: TabsProps<Id>): VNode {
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
    <div class={`tabs ${look}`} role="tablist" aria-label={label} onKeyDown={onKeyDown}>
      {tabs.map(({ id, label, badge, alert, tone = '' }) => (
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
          {alert && <Icon name="note" label={alert} />}
        </button>
      ))}
    </div>
  );
}
