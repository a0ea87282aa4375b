import type { VNode } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { pairsOf, type RawHeaders } from '../../../src/http/headers.ts';
import type { Detail, RequestEdits } from '../../../src/logger/protocol.ts';
import { asError } from '../../../src/text/errors.ts';
import { fetchBody } from '../state/api.ts';
import { sendAgain } from '../state/resend.ts';
import { latin1, utf8 } from '../text/bytes.ts';
import { Hint, Notice } from '../ui/blocks.tsx';
import { headerText } from '../ui/format.ts';
import { useAsync } from '../ui/use-async.ts';

const LARGEST_EDITED = 1024 * 1024;

function parseHeaders(text: string): RawHeaders {
  return text.split('\n').flatMap((line, index) => {
    if (!line.trim()) return [];
    const colon = line.indexOf(':');
    if (colon < 1) throw new Error(`Line ${index + 1} of the headers is not in the form "Name: value".`);
    return [line.slice(0, colon).trim(), latin1(new TextEncoder().encode(line.slice(colon + 1).trim()))];
  });
}

/** The body as text, or null where it cannot be edited as that. */
async function editableBody({ id, request }: Detail, signal: AbortSignal): Promise<string | null> {
  if (request.body.truncated) return null;
  const { bytes, problem } = await fetchBody(id, 'request', 'decoded', signal);
  return problem || bytes.length > LARGEST_EDITED ? null : (utf8(bytes) ?? null);
}

export function ResendDialog({ detail, onClose }: { detail: Detail; onClose(): void }): VNode {
  const dialog = useRef<HTMLDialogElement>(null);
  const [fault, setFault] = useState<string>();
  const { value: body, error } = useAsync((signal) => editableBody(detail, signal), []);
  const { method, url } = detail;
  const headers = pairsOf(detail.request.headers)
    .map(([name, value]) => `${name}: ${headerText(value)}`)
    .join('\n');
  useLayoutEffect(() => dialog.current?.showModal(), []);

  /** What was left alone is not sent, so that it keeps its exact bytes. */
  function editsOf(form: FormData): RequestEdits {
    const field = (name: string): string => String(form.get(name));
    const edits: RequestEdits = { method: field('method').trim(), url: field('url').trim() };
    if (field('headers') !== headers) edits.headers = parseHeaders(field('headers'));
    // A text area turns every line break into LF, which would break a multipart body.
    if (typeof body === 'string' && field('body') !== body.replace(/\r\n?/g, '\n')) {
      edits.body = body.includes('\r\n') ? field('body').replaceAll('\n', '\r\n') : field('body');
    }
    return edits;
  }

  async function onSubmit(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    try {
      await sendAgain(detail.id, editsOf(new FormData(event.target as HTMLFormElement)));
      dialog.current?.close();
    } catch (thrown) {
      setFault(asError(thrown).message);
    }
  }

  return (
    <dialog ref={dialog} aria-label="Edit and resend" onClose={onClose}>
      <form onSubmit={onSubmit} spellcheck={false}>
        <h2>Edit and resend</h2>
        <div class="request-line">
          <label>
            Method
            <input name="method" defaultValue={method} required />
          </label>
          <label>
            URL
            <input name="url" defaultValue={url} required />
          </label>
        </div>
        <label>
          Headers
          <textarea name="headers" rows={9} defaultValue={headers} />
        </label>
        {typeof body === 'string' && (
          <label>
            Body
            <textarea name="body" rows={7} defaultValue={body} />
          </label>
        )}
        {body === null && <Hint>The body is binary or very large, so it is sent as it is.</Hint>}
        {(fault ?? error) && (
          <div role="alert">
            <Notice tone="failed">{fault ?? error}</Notice>
          </div>
        )}
        <footer>
          <span class="muted">It goes through your site files. Host and Content-Length are made to fit.</span>
          <button type="button" onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button type="submit" class="primary">
            Send
          </button>
        </footer>
      </form>
    </dialog>
  );
}
