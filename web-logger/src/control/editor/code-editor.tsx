import type { VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { lazy } from '../../ui/lazy.tsx';
import type { createEditor, Editor, EditorOptions, Syntax } from './codemirror.ts';

interface Props extends EditorOptions {
  syntax: Syntax | undefined;
}

function Mounted({ create, ...props }: Props & { create: typeof createEditor }): VNode {
  const host = useRef<HTMLDivElement>(null);
  const editor = useRef<Editor>(null);
  const latest = useRef(props);
  latest.current = props;
  useLayoutEffect(() => {
    editor.current = create(host.current as HTMLElement, {
      ...props,
      onChange: (text) => latest.current.onChange(text),
    });
    return editor.current.destroy;
  }, []);
  useLayoutEffect(() => editor.current?.setText(props.text), [props.text]);
  useLayoutEffect(() => void editor.current?.setSyntax(props.syntax), [props.syntax]);
  return <div class="code-editor" ref={host} />;
}

export const CodeEditor = lazy<Props>(async () => {
  const { createEditor: create } = await import('./codemirror.ts');
  return (props) => <Mounted {...props} create={create} />;
});
