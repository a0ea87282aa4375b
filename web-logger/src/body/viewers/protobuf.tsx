import type { VNode } from 'preact';
import type { Schema } from '../../payloads/protobuf/schema.ts';
import { status } from '../../state/connection.ts';
import { Tree } from '../../tree/tree.tsx';
import { Hint, Notice } from '../../ui/blocks.tsx';
import { clip } from '../../ui/format.ts';
import { useAsync } from '../../ui/use-async.ts';
import type { Content } from '../load.ts';
import { chooseType, loadSchema, readContent, typeOf } from '../schema.ts';
import { HexView } from './hex.tsx';

const MOST_PROBLEMS = 3;

function TypeChooser({ content, schema, type }: { content: Content; schema: Schema; type: string }): VNode {
  const own = [...schema.messages.keys()].filter((name) => !name.includes(' ') && !name.startsWith('google.protobuf.'));
  if (own.length === 0 && !type) {
    return (
      <div class="sub-bar row muted">
        <span>
          For the fields' names, put the <code>.proto</code> files anywhere in <code>{status.value?.home}</code>.
        </span>
      </div>
    );
  }
  return (
    <label class="sub-bar row muted">
      Message type
      <select value={type} onChange={(event) => chooseType(content, event.currentTarget.value)}>
        <option value="">None: field numbers</option>
        {[...new Set([type, ...own.sort()])].filter(Boolean).map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
    </label>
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
  if (!reading && !error) return <Hint>Loading…</Hint>;

  const problems = [schemaError, ...(schema?.problems.slice(0, MOST_PROBLEMS) ?? []), error, reading?.problem];
  return (
    <>
      {schema && reading?.value && !mediaType.endsWith('+json') && (
        <TypeChooser schema={schema} type={type} content={content} />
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
