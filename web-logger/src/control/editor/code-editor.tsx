import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { createEditor, type Editor, type EditorOptions, type Syntax } from './codemirror.ts';

interface Props extends EditorOptions {
  syntax: Syntax | undefined;
}

export function CodeEditor(props: Props): VNode {
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<Editor>(null);
  const latest = useRef(props);
  latest.current = props;
  useLayoutEffect(() => {
    editor.current = createEditor(host.current as HTMLElement, {
      ...props,
      onChange: (text) => latest.current.onChange(text),
    });
    return editor.current.destroy;
  }, []);
  useLayoutEffect(() => editor.current?.setText(props.text), [props.text]);
  useLayoutEffect(() => void editor.current?.setSyntax(props.syntax), [props.syntax]);
  return <div class="code-editor" ref={host} />;
}
