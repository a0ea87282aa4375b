import type { VNode } from 'preact';
import type { Schema } from '../../payloads/protobuf/schema.ts';
import { status } from '../../state/connection.ts';
import { Tree } from '../../tree/tree.tsx';
import { Notice, Pending } from '../../ui/blocks.tsx';
import { Select } from '../../ui/form.tsx';
import { clip } from '../../ui/format.ts';
import { useAsync } from '../../ui/use-async.ts';
import type { Content } from '../load.ts';
import { chooseType, loadSchema, readContent, typeOf } from '../schema.ts';
import { HexView } from './hex.tsx';

const MOST_PROBLEMS = 3;

function TypeChooser({ content, schema, type }: { content: Content; schema: Schema; type: string }): VNode {
  const own = [...schema.messages.keys()].filter((name) => !name.includes(' ') && !name.startsWith('google.protobuf.'));
  const names = Object.fromEntries([type, ...own.sort()].filter(Boolean).map((name) => [name, name]));
  const choose = (name: string): void => chooseType(content, name);
  return own.length === 0 && !type ? (
    <span>
      For the fields' names, put the <code>.proto</code> files anywhere in <code>{status.value?.home}</code>.
    </span>
  ) : (
    <>
      Message type
      <Select label="Message type" options={{ '': 'None: field numbers', ...names }} value={type} set={choose} />
    </>
  );
}

export function ProtobufView({ content }: { content: Content }): VNode {
  const { bytes, mediaType } = content;
  const { value: schema, error: schemaError } = useAsync(loadSchema, []);
  const type = typeOf(content, schema);
  const { value: reading, error } = useAsync(
    async () => (schema || schemaError ? readContent(content, schema) : undefined),
    [content, schema, schemaError, type],
  );
  if (!reading && !error) return <Pending />;

  const problems = [schemaError, ...(schema?.problems.slice(0, MOST_PROBLEMS) ?? []), error, reading?.problem];
  return (
    <>
      {schema && reading?.value && !mediaType.endsWith('+json') && (
        <div class="strip row muted">
          <TypeChooser content={content} schema={schema} type={type} />
        </div>
      )}
      {problems.filter(Boolean).map((problem = '') => (
        <Notice key={problem} tone="noted">
          {clip(problem)}
        </Notice>
      ))}
      {reading?.value ? <Tree value={reading.value} /> : <HexView bytes={bytes} />}
    </>
  );
}
