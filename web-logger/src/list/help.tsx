import type { VNode } from 'preact';
import { FILTER_TERMS } from '../../../src/filter/filter.ts';
import { toggleTerm } from '../state/filter.ts';

const KEYS = [
  ['/', 'Filter'],
  ['?', 'This help'],
  ['↑ ↓', 'Previous and next row'],
  ['Enter', 'Into the details'],
  ['1–7', 'A tab of the details'],
  ['Esc', 'Close the details'],
  ['F', 'Find in the body'],
  ['Space', 'Select, as does Shift+↑'],
  ['C', 'Compare two'],
  ['M', "The exchange's menu"],
  ['R', 'Resend'],
  ['Del', 'Delete'],
  ['Ctrl+Z', 'Undo a deletion'],
  ['P', 'Freeze the list'],
  ['N', 'New request'],
  ['B', 'Breakpoints'],
  ['G', 'Go to what is paused'],
  ['S', 'Switches'],
];

export function Help(): VNode {
  return (
    <div class="help wrap">
      <section class="spaced">
        <h3>Filter terms</h3>
        <div>
          {FILTER_TERMS.map(({ name, example, description }) => (
            <button key={name} type="button" class="menu-item" onClick={() => toggleTerm(example)}>
              <code class="toned changed">{example}</code>
              <span class="muted">{description}</span>
            </button>
          ))}
        </div>
        <p class="muted">
          A space means and. Use <code>or</code>, <code>-</code> for not, and <code>( )</code> to group. A value is a
          word, a <code>"quoted string"</code> or a <code>~"regular expression"</code>.
        </p>
      </section>
      <section class="spaced">
        <h3>Keys</h3>
        <ul>
          {KEYS.map(([key, meaning]) => (
            <li key={key}>
              <kbd class="box">{key}</kbd> {meaning}
            </li>
          ))}
        </ul>
      </section>
    </div>
  );
}
