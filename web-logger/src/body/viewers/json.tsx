import { findInTree } from '../../tree/model.ts';
import { Tree } from '../../tree/tree.tsx';
import { type Content, treeOf } from '../load.ts';
import type { View } from './viewer.ts';

export function jsonViewer(content: Content): View | undefined {
  const value = treeOf(content);
  if (!value) return undefined;
  return { name: 'Tree', node: <Tree value={value} />, finds: (wanted) => findInTree(value, wanted, 1).length > 0 };
}
