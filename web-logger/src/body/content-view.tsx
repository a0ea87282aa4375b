import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { copy } from '../state/toast.ts';
import { IconButton } from '../ui/icon.tsx';
import { saveFile } from '../ui/save-file.ts';
import { Tabs } from '../ui/tabs.tsx';
import { FindScope } from './find.tsx';
import type { Content } from './load.ts';
import { viewsOf } from './views.tsx';

interface ContentViewProps {
  content: Content;
  fileName: string;
  /** The text at which it opens. */
  wanted?: string;
  /** What the bar says about the content. */
  children: ComponentChildren;
}

export function ContentView({ content, fileName, wanted, children }: ContentViewProps): VNode {
  const views = useMemo(() => viewsOf(content), [content]);
  const finding = useMemo(() => (wanted ? views.find(({ finds }) => finds?.(wanted)) : undefined), [views, wanted]);
  const [chosen, choose] = useState('');
  const current = views.find(({ name }) => name === chosen) ?? finding ?? views[0];
  const { text, bytes } = content;
  const frame = useRef<HTMLDivElement>(null);
  // A long query, or a failure, may stand above the body.
  useEffect(() => {
    if (wanted) frame.current?.scrollIntoView({ block: 'nearest' });
  }, [wanted]);
  return (
    <div class="content stack" ref={frame}>
      <div class="strip row">
        <Tabs
          label="View"
          look="segmented"
          tabs={views.map(({ name }) => ({ id: name, label: name }))}
          current={current.name}
          onChoose={choose}
        />
        <span class="grow muted cut">{children}</span>
        {text !== undefined && <IconButton icon="copy" label="Copy the text" onClick={() => copy('the text', text)} />}
        <IconButton icon="export" label="Download" onClick={() => saveFile(fileName, bytes)} />
      </div>
      <FindScope initial={wanted}>
        <div class={current.scrolls ? 'scrolls' : 'content-view stack'} key={current.name}>
          {current.node}
        </div>
      </FindScope>
    </div>
  );
}
