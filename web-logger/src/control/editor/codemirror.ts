// All that the page uses of CodeMirror. It is a bundle of its own, loaded when the first editor is shown.
import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { json } from '@codemirror/lang-json';
import { bracketMatching, foldGutter, foldKeymap, indentOnInput, StreamLanguage } from '@codemirror/language';
import { search, searchKeymap } from '@codemirror/search';
import { Compartment, EditorState, type Extension } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from '@codemirror/view';
import type { Language } from '../../text/language.ts';
import { LOOK } from './look.ts';

export type Syntax = Language | 'headers';

export interface EditorOptions {
  label: string;
  text: string;
  /** Shown while it is empty. */
  hint: string;
  /** It takes the focus when it appears. */
  focused?: boolean;
  onChange(text: string): void;
}

export interface Editor {
  /** Does nothing where the editor already says this. */
  setText(text: string): void;
  setSyntax(syntax: Syntax | undefined): void;
  destroy(): void;
}

const HEADER_LINES = StreamLanguage.define({
  token(line) {
    if (line.sol() && line.match(/^[^:]+(?=:)/)) return 'propertyName';
    line.skipToEnd();
    return null;
  },
});

const SYNTAXES: Partial<Record<Syntax, () => Promise<Extension>>> = {
  headers: async () => HEADER_LINES,
  json: async () => json(),
  xml: async () => (await import('@codemirror/lang-html')).html({ autoCloseTags: false }),
  css: async () => (await import('@codemirror/lang-css')).css(),
  javascript: async () => (await import('@codemirror/lang-javascript')).javascript(),
};

/** Ctrl+Enter belongs to the form around the editor. Tab is not bound, so it moves the focus on. */
const KEYS = [
  ...defaultKeymap.filter(({ key }) => key !== 'Mod-Enter'),
  ...historyKeymap,
  ...searchKeymap,
  ...foldKeymap,
];

/** An edit must not change the line breaks around it, or a multipart body would break. */
function lineBreaksOf(text: string): { lineBreak: string; splitting: Extension } {
  if (!text.includes('\r')) return { lineBreak: '\n', splitting: [] };
  if (!/\r(?!\n)|(?<!\r)\n/.test(text)) return { lineBreak: '\r\n', splitting: [] };
  // In a mixed text, each CR is a character that can be seen and edited.
  return { lineBreak: '\n', splitting: EditorState.lineSeparator.of('\n') };
}

export function createEditor(
  host: HTMLElement,
  { label, text: initial, hint, focused, onChange }: EditorOptions,
): Editor {
  // In a shadow root CodeMirror adopts its style sheet. In the document it would add a <style>, which the CSP forbids.
  const root = host.attachShadow({ mode: 'open' });
  const language = new Compartment();
  let text = initial;
  let syntax: Syntax | undefined;
  let support: Extension = [];

  function freshState(): EditorState {
    const { lineBreak, splitting } = lineBreaksOf(text);
    const tellChanges = EditorView.updateListener.of(({ docChanged, state }) => {
      if (!docChanged) return;
      text = state.doc.sliceString(0, state.doc.length, lineBreak);
      onChange(text);
    });
    return EditorState.create({
      doc: text,
      extensions: [
        [splitting, tellChanges, language.of(support), history(), keymap.of(KEYS), search({ top: true })],
        [lineNumbers(), foldGutter(), highlightSpecialChars(), bracketMatching(), indentOnInput()],
        [LOOK, EditorView.lineWrapping, placeholder(hint), EditorView.contentAttributes.of({ 'aria-label': label })],
      ],
    });
  }

  const view = new EditorView({ root, parent: root, state: freshState() });
  if (focused) view.focus();
  return {
    setText(next) {
      if (next === text) return;
      if (next.includes('\r') || text.includes('\r')) {
        text = next;
        view.setState(freshState());
      } else {
        view.dispatch({ changes: { from: 0, to: view.state.doc.length, insert: next } });
      }
    },
    async setSyntax(next) {
      syntax = next;
      // Without its colours, the text can still be edited.
      const loaded = (next && (await SYNTAXES[next]?.().catch(() => undefined))) ?? [];
      if (syntax !== next) return;
      support = loaded;
      view.dispatch({ effects: language.reconfigure(support) });
    },
    destroy: () => view.destroy(),
  };
}
