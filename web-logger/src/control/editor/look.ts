// CodeMirror in the page's own colours. They are CSS variables, so one theme serves light and dark.
import { HighlightStyle, syntaxHighlighting } from '@codemirror/language';
import type { Extension } from '@codemirror/state';
import { EditorView } from '@codemirror/view';
import { tags } from '@lezer/highlight';

const CONTROL = {
  border: '1px solid var(--line)',
  borderRadius: '5px',
  background: 'var(--raised)',
  color: 'inherit',
  font: '12px var(--sans)',
};

const THEME = EditorView.theme({
  '&': { flex: '1', minHeight: '0' },
  '&.cm-focused': { outline: 'none' },
  '.cm-scroller': { font: '12px / 18px var(--mono)', overflow: 'auto', scrollbarWidth: 'thin' },
  '.cm-content': { padding: '6px 0', caretColor: 'var(--text)' },
  '.cm-gutters': { border: 'none', background: 'none', color: 'color-mix(in srgb, var(--muted) 70%, transparent)' },
  '.cm-lineNumbers .cm-gutterElement': { minWidth: '30px' },
  '.cm-placeholder': { color: 'var(--muted)' },
  '.cm-specialChar': { color: 'var(--red)' },
  '.cm-foldPlaceholder': { border: 'none', padding: '0 4px', background: 'var(--hover)', color: 'var(--muted)' },
  '&.cm-focused .cm-matchingBracket': { background: 'var(--selected)' },
  '.cm-searchMatch': { background: 'color-mix(in srgb, var(--amber) 25%, transparent)' },
  '.cm-searchMatch-selected': { background: 'color-mix(in srgb, var(--amber) 50%, transparent)' },
  '.cm-panels': { background: 'var(--bar)', color: 'var(--text)' },
  '.cm-panels-top': { borderBottom: '1px solid var(--line)' },
  '.cm-panel.cm-search [name=close]': { color: 'var(--muted)' },
  '.cm-panel.cm-search [name=select]': { display: 'none' },
  '.cm-panel :focus-visible': { outline: '2px solid var(--accent)', outlineOffset: '-1px' },
  '.cm-textfield': CONTROL,
  '.cm-button': CONTROL,
});

const COLOURS = HighlightStyle.define([
  { tag: [tags.keyword, tags.bool, tags.null, tags.tagName], color: 'var(--accent)' },
  { tag: [tags.string, tags.regexp], color: 'var(--green)' },
  { tag: tags.number, color: 'var(--amber)' },
  { tag: [tags.propertyName, tags.attributeName], color: 'var(--blue)' },
  { tag: [tags.className, tags.function(tags.variableName)], color: 'var(--teal)' },
  { tag: [tags.comment, tags.meta, tags.punctuation], color: 'var(--muted)' },
]);

export const LOOK: Extension = [THEME, syntaxHighlighting(COLOURS)];
