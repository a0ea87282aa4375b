import type { VNode } from 'preact';
import { FILTER_TERMS } from '../../../src/filter/filter.ts';
import { filterError, filterText, matches, toggleTerm } from '../state/filter.ts';
import { Icon, IconButton } from '../ui/icon.tsx';
import { Popover } from '../ui/popover.tsx';

const KEYS = [
  ['/', 'Filter'],
  ['↑ ↓', 'Previous and next exchange'],
  ['Enter', 'Into the details'],
  ['1–7', 'A tab of the details'],
  ['Esc', 'Close the details'],
  ['F', 'Find in the body'],
  ['Space', 'Select, as does Shift+↑ ↓'],
  ['C', 'Compare two'],
  ['M', "The exchange's menu"],
  ['R', 'Resend'],
  ['Del', 'Delete'],
  ['P', 'Freeze the list'],
  ['N', 'New request'],
  ['B', 'Breakpoints'],
];

function Help(): VNode {
  return (
    <div class="help">
      <h3>Filter terms</h3>
      <div class="terms">
        {FILTER_TERMS.map(({ name, example, description }) => (
          <button key={name} type="button" onClick={() => toggleTerm(example)}>
            <code>{example}</code>
            <span>{description}</span>
          </button>
        ))}
      </div>
      <p>
        A space means and. Use <code>or</code>, <code>-</code> for not, and <code>( )</code> to group. A value is a
        word, a <code>"quoted string"</code> or a <code>~"regular expression"</code>.
      </p>
      <h3>Keys</h3>
      <ul class="keys">
        {KEYS.map(([key, meaning]) => (
          <li key={key}>
            <kbd>{key}</kbd> {meaning}
          </li>
        ))}
      </ul>
    </div>
  );
}

function Fault(): VNode | null {
  const [error, text] = [filterError.value, filterText.value];
  if (!error && !matches.value?.error) return null;
  return (
    <div id="filter-fault" class="filter-fault" role="alert">
      {error && (
        <code>
          {text.slice(Math.max(0, error.position - 40), error.position)}
          <mark>{text.slice(error.position, error.position + Math.min(error.length, 40))}</mark>
          {text.slice(error.position + error.length).slice(0, 40)}
        </code>
      )}
      {error?.reason ?? matches.value?.error}
    </div>
  );
}

export function FilterBox(): VNode {
  function onKeyDown(event: KeyboardEvent): void {
    if (event.key === 'Escape' && filterText.value) filterText.value = '';
    else if (['Enter', 'ArrowDown', 'Escape'].includes(event.key)) document.getElementById('exchanges')?.focus();
    else return;
    event.preventDefault();
  }

  return (
    <search class="filter">
      <Icon name="filter" />
      <input
        id="filter"
        type="text"
        aria-label="Filter"
        aria-invalid={filterError.value !== undefined}
        aria-describedby="filter-fault"
        placeholder="Filter: host:example.com status:4xx body:error"
        spellcheck={false}
        autocomplete="off"
        value={filterText.value}
        onInput={(event) => {
          filterText.value = event.currentTarget.value;
        }}
        onKeyDown={onKeyDown}
      />
      {filterText.value && (
        <IconButton
          icon="close"
          label="Empty the filter"
          onClick={() => {
            filterText.value = '';
          }}
        />
      )}
      <Popover icon="help" label="Help with filters and keys" width={560}>
        <Help />
      </Popover>
      <Fault />
    </search>
  );
}
