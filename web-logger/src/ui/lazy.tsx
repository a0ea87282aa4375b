import type { ComponentType, VNode } from 'preact';
import { Hint, Notice } from './blocks.tsx';
import { useAsync } from './use-async.ts';

/** A component whose code is loaded when it is first shown. */
export function lazy<Props extends object>(load: () => Promise<ComponentType<Props>>): (props: Props) => VNode {
  let Loaded: ComponentType<Props> | undefined;
  return function Lazy(props) {
    const { error } = useAsync(async () => {
      Loaded ??= await load();
    }, []);
    if (Loaded) return <Loaded {...props} />;
    return error ? (
      <Notice tone="failed">This view could not be loaded. Reload the page.</Notice>
    ) : (
      <Hint>Loading…</Hint>
    );
  };
}
