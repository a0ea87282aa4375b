import type { ComponentChildren, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { copy } from '../state/toast.ts';
import { languageOf } from '../text/language.ts';
import { looksMinified } from '../text/reflow.ts';
import { IconButton } from '../ui/icon.tsx';
import { saveFile } from '../ui/save-file.ts';
import { Tabs } from '../ui/tabs.tsx';
import { FormView, MultipartView } from './form-view.tsx';
import { HexView } from './hex-view.tsx';
import { ImageView, isImageType } from './image-view.tsx';
import { parseTree } from './json.ts';
import { JsonTree } from './json-tree.tsx';
import type { Content } from './load.ts';
import { FormattedView, TextView } from './text-view.tsx';

const LARGEST_PICKED_APART = 16 * 1024 * 1024;
const LONGEST_FORM = 1024 * 1024;
const LONGEST_FORMATTED = 8_000_000;

/** The ways to show this content, the best first. */
function viewsOf({ bytes, text, mediaType, contentType }: Content): Map<string, VNode> {
  const views = new Map<string, VNode>();
  const scrolling = (view: VNode): VNode => <div class="scrolls">{view}</div>;
  const tree = text === undefined ? undefined : parseTree(text);
  const language = tree ? 'json' : languageOf(mediaType);
  if (tree) views.set('Tree', scrolling(<JsonTree value={tree} />));
  if (bytes.length <= LARGEST_PICKED_APART) {
    if (isImageType(mediaType)) views.set('Image', scrolling(<ImageView bytes={bytes} mediaType={mediaType} />));
    if (mediaType.startsWith('multipart/'))
      views.set('Parts', scrolling(<MultipartView bytes={bytes} contentType={contentType} />));
    if (text && text.length <= LONGEST_FORM && mediaType === 'application/x-www-form-urlencoded')
      views.set('Form', scrolling(<FormView text={text} />));
  }
  if (text !== undefined) {
    if (language && text.length <= LONGEST_FORMATTED && (tree || looksMinified(text)))
      views.set('Formatted', <FormattedView text={text} language={language} />);
    views.set('Text', <TextView text={text} language={language} />);
  }
  return views.set('Hex', <HexView bytes={bytes} />);
}

interface ContentViewProps {
  content: Content;
  fileName: string;
  /** What the bar says about the content. */
  children: ComponentChildren;
}

export function ContentView({ content, fileName, children }: ContentViewProps): VNode {
  const views = useMemo(() => viewsOf(content), [content]);
  const names = [...views.keys()];
  const [chosen, choose] = useState('');
  const current = views.has(chosen) ? chosen : (names[0] as string);
  const { text, bytes } = content;
  return (
    <div class="content">
      <div class="content-bar">
        <Tabs
          label="View"
          look="segmented"
          tabs={names.map((id) => ({ id, label: id }))}
          current={current}
          onChoose={choose}
        />
        <span class="muted facts">{children}</span>
        {text !== undefined && <IconButton icon="copy" label="Copy the text" onClick={() => copy('the text', text)} />}
        <IconButton icon="export" label="Download" onClick={() => saveFile(fileName, bytes)} />
      </div>
      <div class="content-view" key={current}>
        {views.get(current)}
      </div>
    </div>
  );
}
