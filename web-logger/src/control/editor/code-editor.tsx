// All that the page uses of CodeMirror. It is a bundle of its own, loaded when the first editor is shown.

import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { json } from '@codemirror/lang-json';
import { bracketMatching, foldGutter, foldKeymap, indentOnInput, StreamLanguage } from '@codemirror/language';
import { search, searchKeymap } from '@codemirror/search';
import { Compartment, EditorState, type Extension } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers, placeholder } from '@codemirror/view';
import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Language } from '../../text/language.ts';
import { useAsync } from '../../ui/use-async.ts';
import { LOOK } from './look.ts';

type Syntax = Language | 'headers';

interface CodeEditorProps {
  label: string;
  text: string;
  /** Shown while it is empty. */
  hint: string;
  syntax?: Syntax;
  /** It takes the focus when it appears. */
  focused?: boolean;
  onChange(text: string): void;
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

export function CodeEditor(props: CodeEditorProps): VNode {
  const { label, text, hint, syntax, focused } = props;
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef({
    view: undefined as EditorView | undefined,
    text,
    props,
    language: new Compartment(),
  }).current;
  editor.props = props;
  // Without its colours, the text can still be edited.
  const { value: colours } = useAsync(async () => syntax && SYNTAXES[syntax]?.(), [syntax]);

  function freshState(): EditorState {
    const { lineBreak, splitting } = lineBreaksOf(text);
    const tellChanges = EditorView.updateListener.of(({ docChanged, state }) => {
      if (!docChanged) return;
      editor.text = state.doc.sliceString(0, state.doc.length, lineBreak);
      editor.props.onChange(editor.text);
    });
    return EditorState.create({
      doc: text,
      extensions: [
        [splitting, tellChanges, editor.language.of(colours ?? []), history(), keymap.of(KEYS), search({ top: true })],
        [lineNumbers(), foldGutter(), highlightSpecialChars(), bracketMatching(), indentOnInput()],
        [LOOK, EditorView.lineWrapping, placeholder(hint), EditorView.contentAttributes.of({ 'aria-label': label })],
      ],
    });
  }

  useLayoutEffect(() => {
    // In a shadow root CodeMirror adopts its style sheet. In the document it would add a <style>, which the CSP forbids.
    const root = (host.current as HTMLElement).attachShadow({ mode: 'open' });
    editor.view = new EditorView({ root, parent: root, state: freshState() });
    if (focused) editor.view.focus();
    return () => editor.view?.destroy();
  }, []);
  useLayoutEffect(() => {
    if (text !== editor.text) editor.view?.setState(freshState());
    editor.text = text;
  }, [text]);
  useLayoutEffect(() => editor.view?.dispatch({ effects: editor.language.reconfigure(colours ?? []) }), [colours]);
  return <div class="code-editor stack box" ref={host} />;
}
