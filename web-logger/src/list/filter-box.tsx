import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { allRows } from '../state/exchanges.ts';
import { filterError, filterText, matches } from '../state/filter.ts';
import { Input } from '../ui/form.tsx';
import { Icon, IconButton } from '../ui/icon.tsx';
import { Popover } from '../ui/popover.tsx';
import { Help } from './help.tsx';
import { type Suggestion, suggestionsFor } from './suggestions.ts';

function Fault(): VNode | null {
  const [error, text] = [filterError.value, filterText.value];
  if (!error && !matches.value?.error) return null;
  return (
    <div id="filter-fault" class="filter-fault drop" role="alert">
      {error && (
        <pre class="muted">
          {text.slice(Math.max(0, error.position - 40), error.position)}
          <mark>{text.slice(error.position, error.position + Math.min(error.length, 40))}</mark>
          {text.slice(error.position + error.length).slice(0, 40)}
        </pre>
      )}
      {error?.reason ?? matches.value?.error}
    </div>
  );
}

function Suggestions(props: { offered: Suggestion[]; active: number; onTake(filter: string): void }): VNode {
  const { offered, active, onTake } = props;
  return (
    <div id="suggestions" class="suggestions drop" role="listbox" aria-label="Suggestions">
      {offered.map((suggestion, at) => (
        <div
          key={suggestion.term}
          id={`suggestion-${at}`}
          class="menu-item cut"
          role="option"
          tabIndex={-1}
          aria-selected={at === active}
          onMouseDown={(event) => {
            // The box keeps the focus.
            event.preventDefault();
            onTake(suggestion.filter);
          }}
        >
          <code>{suggestion.term}</code>
          <span class="muted">{suggestion.hint}</span>
        </div>
      ))}
    </div>
  );
}

export function FilterBox(): VNode {
  const [offered, offer] = useState<Suggestion[]>([]);
  const [active, setActive] = useState(-1);

  function enter(text: string, atEnd = true): void {
    filterText.value = text;
    offer(atEnd ? suggestionsFor(text, allRows.peek()) : []);
    setActive(-1);
  }

  function onKeyDown(event: KeyboardEvent): void {
    const { key } = event;
    const step = { ArrowDown: 1, ArrowUp: active < 0 ? 0 : -1 }[key];
    const chosen = offered[active];
    if (event.isComposing) return;
    if (offered.length > 0 && step !== undefined) setActive((active + step + offered.length) % offered.length);
    else if (chosen && (key === 'Enter' || key === 'Tab')) enter(chosen.filter);
    else if (offered.length > 0 && key === 'Escape') offer([]);
    else if (key === 'Escape' && filterText.value) filterText.value = '';
    else if (['Enter', 'ArrowDown', 'Escape'].includes(key)) document.getElementById('exchanges')?.focus();
    else return;
    event.preventDefault();
  }

  return (
    <search class="filter row box muted">
      <Icon name="filter" />
      <Input
        id="filter"
        label="Filter"
        class="mono grow"
        aria-invalid={filterError.value !== undefined}
        aria-describedby="filter-fault"
        aria-autocomplete="list"
        aria-controls={offered.length > 0 ? 'suggestions' : undefined}
        aria-activedescendant={offered[active] && `suggestion-${active}`}
        placeholder="Filter: host:example.com status:4xx body:error"
        value={filterText.value}
        onInput={({ currentTarget: { value, selectionEnd } }) => enter(value, selectionEnd === value.length)}
        onKeyDown={onKeyDown}
        onBlur={() => offer([])}
      />
      {filterText.value && <IconButton icon="close" label="Empty the filter" onClick={() => enter('', false)} />}
      <Popover icon="help" label="Help with filters and keys" width={820}>
        <Help />
      </Popover>
      {offered.length > 0 ? <Suggestions offered={offered} active={active} onTake={enter} /> : <Fault />}
    </search>
  );
}
