// The fields in which a request or a response is edited, at a breakpoint and before it is sent.

import type { RenderableProps, VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { mediaTypeOf } from '../../../src/http/media.ts';
import { formatSize } from '../../../src/text/units.ts';
import { languageOf } from '../text/language.ts';
import { reflow } from '../text/reflow.ts';
import { Link, Paged } from '../ui/blocks.tsx';
import { Input } from '../ui/form.tsx';
import { clip } from '../ui/format.ts';
import { lazy } from '../ui/lazy.tsx';
import { type Draft, editedFields, fieldsOf, laidOutBody, type Message } from './draft.ts';
import { jsonFault } from './json.ts';
import { draftOf, setTyped } from './typed.ts';
import { uploadParts } from './upload.ts';

const Editor = lazy(async () => (await import('./editor/code-editor.tsx')).CodeEditor);

function JsonTools(props: { text: string; message: Message; onChange(text: string): void }): VNode {
  const { text, message, onChange } = props;
  const fault = useMemo(() => jsonFault(text), [text]);
  if (fault) {
    return (
      <span class="far tag noted" title={fault}>
        Not valid JSON
      </span>
    );
  }
  if (laidOutBody(message)) return <span class="far cut">Laid out for reading, and sent on one line</span>;
  return (
    <Link look="far" onClick={() => onChange(reflow(text, 'json'))}>
      Format
    </Link>
  );
}

function Field(props: RenderableProps<{ title: string; name: string; edited: boolean; aside?: VNode | false }>): VNode {
  const { title, name, edited, aside, children } = props;
  return (
    <div class={`field-${name}`}>
      <div class="caption row muted small">
        <span aria-hidden="true">{title}</span>
        {edited && <span class="tag changed">edited</span>}
        {aside}
      </div>
      {children}
    </div>
  );
}

interface MessageFormProps {
  /** Where in `typed` its draft is kept. */
  form: string;
  slot?: 'edit' | 'answer';
  message: Message;
  /** Why the message has no `body`. */
  bodyProblem?: string;
  /** All of it is the user's own, so nothing is marked as edited. */
  isNew?: boolean;
}

export function MessageForm({ form, slot = 'edit', message, bodyProblem, isNew }: MessageFormProps): VNode {
  const draft = draftOf(form, slot);
  const setter = (name: keyof Draft) => (text: string) =>
    setTyped(form, { [slot]: { ...draftOf(form, slot), [name]: text } });
  const fields = fieldsOf(message, draft);
  const { headers, body } = fields;
  const edited = isNew ? [] : editedFields(message, draft);
  const syntax = languageOf(mediaTypeOf(/^content-type:(.*)/im.exec(headers)?.[1]));
  const parts = body === undefined ? uploadParts(message) : [];
  const [replacing, setReplacing] = useState(false);
  const setBody = setter('body');
  const jsonTools = syntax === 'json' && !!body && <JsonTools text={body} message={message} onChange={setBody} />;

  const line = (name: 'method' | 'url' | 'status', title: string, hint?: string): VNode | false =>
    fields[name] !== undefined && (
      <Field title={title} name={name} edited={name === 'url' && edited.includes(name)}>
        <Input
          label={title}
          class={edited.includes(name) ? 'mono edited' : 'mono'}
          placeholder={hint}
          value={fields[name]}
          set={setter(name)}
        />
      </Field>
    );

  return (
    <div class="message-form spaced grow">
      <div class="row">
        {line('status', 'Status')}
        {line('method', 'Method')}
        {line('url', 'URL', 'https://example.com/path, or paste a curl command')}
      </div>
      <Field title="Headers" name="headers" edited={edited.includes('headers')}>
        <Editor label="Headers" hint="Name: value" syntax="headers" text={headers} onChange={setter('headers')} />
      </Field>
      <Paged items={parts} step={20}>
        {({ field, name, fileName, start, end }) => (
          <Field key={field} name="part" title={clip(name, 80) || 'Part'} edited={edited.includes(field)}>
            {fields[field] === undefined ? (
              <p class="mono">
                {clip(fileName ?? 'Bytes', 80)} <span class="muted">{formatSize(end - start)}, sent as it is</span>
              </p>
            ) : (
              <Editor label={name} hint="Empty" text={fields[field]} onChange={setter(field)} />
            )}
          </Field>
        )}
      </Paged>
      <Field title="Body" name="body" edited={edited.includes('body')} aside={jsonTools}>
        {body === undefined ? (
          <p class="absent centered box">
            {parts.length > 0
              ? 'Its fields are above.'
              : `${bodyProblem ?? 'The body is not text'}. It cannot be edited here.`}
            <button
              type="button"
              onClick={() => {
                setReplacing(true);
                setBody('');
              }}
            >
              Replace the body
            </button>
          </p>
        ) : (
          <Editor label="Body" hint="No body" focused={replacing} syntax={syntax} text={body} onChange={setBody} />
        )}
      </Field>
    </div>
  );
}
