import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { headerValue } from '../../../../src/http/headers.ts';
import type { ProtoFile } from '../../../../src/logger/protocol.ts';
import { readProtobuf } from '../../payloads/protobuf/read.ts';
import { declaredType, type Schema, schemaOf } from '../../payloads/protobuf/schema.ts';
import { api } from '../../state/api.ts';
import { status } from '../../state/connection.ts';
import { Tree } from '../../tree/tree.tsx';
import { Hint, Notice } from '../../ui/blocks.tsx';
import { clip } from '../../ui/format.ts';
import { useAsync } from '../../ui/use-async.ts';
import type { Content } from '../load.ts';
import { HexView } from './hex.tsx';

const MOST_PROBLEMS = 3;

/** The types that the user chose, by side and URL, for as long as the page is open. */
const chosenTypes = new Map<string, string>();
let known: { answer: string; schema: Schema } | undefined;

/** Asks for the files each time, so that a saved change counts at once, and parses them only when they differ. */
async function loadSchema(signal: AbortSignal): Promise<Schema> {
  const answer = await (await api('protos', { signal })).text();
  if (known?.answer !== answer)
    known = { answer, schema: schemaOf((JSON.parse(answer) as { files: ProtoFile[] }).files) };
  return known.schema;
}

function TypeChooser({
  schema,
  type,
  onChoose,
}: {
  schema: Schema;
  type: string;
  onChoose(type: string): void;
}): VNode {
  const own = [...schema.messages.keys()].filter((name) => !name.includes(' ') && !name.startsWith('google.protobuf.'));
  if (own.length === 0 && !type) {
    return (
      <div class="sub-bar muted">
        <span>
          For the fields' names, put the <code>.proto</code> files anywhere in <code>{status.value?.home}</code>.
        </span>
      </div>
    );
  }
  return (
    <label class="sub-bar muted">
      Message type
      <select value={type} onChange={(event) => onChoose(event.currentTarget.value)}>
        <option value="">None: field numbers</option>
        {[...new Set([type, ...own.sort()])].filter(Boolean).map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
    </label>
  );
}

export function ProtobufView({ content }: { content: Content }): VNode {
  const { bytes, mediaType, contentType, headers = [], url = '', side } = content;
  const key = `${side} ${url.split('?')[0]}`;
  const [chosen, setChosen] = useState(chosenTypes.get(key));
  const { value: schema, error: schemaError } = useAsync(loadSchema, []);
  const type = chosen ?? (schema && declaredType(schema, contentType, url, side)) ?? '';
  const encoding = headerValue(headers, 'grpc-encoding') ?? headerValue(headers, 'connect-content-encoding');
  const { value: reading, error } = useAsync(
    async () => (schema || schemaError ? readProtobuf({ bytes, mediaType, encoding }, schema, type) : undefined),
    [bytes, schema, schemaError, type],
  );
  if (!reading && !error) return <Hint>Loading…</Hint>;

  function choose(name: string): void {
    chosenTypes.set(key, name);
    setChosen(name);
  }

  const problems = [schemaError, ...(schema?.problems.slice(0, MOST_PROBLEMS) ?? []), error, reading?.problem];
  return (
    <>
      {schema && reading?.value && !mediaType.endsWith('+json') && (
        <TypeChooser schema={schema} type={type} onChoose={choose} />
      )}
      {problems.map(
        (problem) =>
          problem && (
            <Notice key={problem} tone="noted">
              {clip(problem)}
            </Notice>
          ),
      )}
      {reading?.value ? <Tree value={reading.value} /> : <HexView bytes={bytes} />}
    </>
  );
}
