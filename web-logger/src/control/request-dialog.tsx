// Sends requests from the page: a recorded one again, or one that was written or edited in the dialog.
import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { RequestEdits } from '../../../src/logger/protocol.ts';
import { toBase64, utf8 } from '../../../src/text/bytes.ts';
import { fetchBody, fetchDetail, sendJson } from '../state/api.ts';
import { type Row, selectOnArrival } from '../state/exchanges.ts';
import { stored } from '../state/stored.ts';
import { announce } from '../state/toast.ts';
import { panel } from '../state/view.ts';
import { Link, Notice } from '../ui/blocks.tsx';
import { Dialog } from '../ui/dialog.tsx';
import { useAsync } from '../ui/use-async.ts';
import { editedFields, editsOf, type Message } from './draft.ts';
import { MessageForm } from './message-form.tsx';
import { setTyped, typed } from './typed.ts';

const CURL_COMMAND = /^\s*(?:[$>%] +)?(?:printf\s[\s\S]*\|\s*)?curl(?:\.exe)?\s/;
const LARGEST_EDITED = 8 * 1024 * 1024;
const BLANK: Message = { method: 'GET', url: '', headers: [], body: '' };

/** `new`, the id of the recorded request that is being edited, or '' while the dialog is closed. */
const subject = stored<string>('dialog', '', 'sessionStorage');

export function editRequest(id: number | 'new' | ''): void {
  subject.value = String(id);
}

/** Sends a new request, or with `id` a recorded one again, and opens its exchange. */
async function sendRequest(edits: RequestEdits, id?: number): Promise<void> {
  const sent = await sendJson<{ id: number }>('POST', id === undefined ? 'exchanges' : `exchanges/${id}/resend`, edits);
  panel.value = 'traffic';
  selectOnArrival(sent.id);
}

export function resend({ id, kind }: Row): void {
  if (kind === 'http') void announce(() => sendRequest({}, id).then(() => 'Sent again'));
}

/** As in an address bar, the scheme may be left out. */
function withScheme(url = ''): string {
  if (!url) throw new Error('Give a URL, or paste a curl command.');
  if (/^[a-z][\w+.-]*:\/\//i.test(url)) return url;
  const isLocal = /^(?:(?:[^/:?#]+\.)?localhost|[\d.]+|\[[\da-f:]+\])(?:[:/?#]|$)/i.test(url);
  return `${isLocal ? 'http' : 'https'}://${url}`;
}

async function recorded(id: number, signal: AbortSignal): Promise<{ request: Message; bodyProblem?: string }> {
  const { method, url, headers, body } = (await fetchDetail(id)).request;
  const request = { method, url, headers };
  if (body.truncated) return { request, bodyProblem: 'The record holds only the beginning of the body' };
  const { bytes, problem } = await fetchBody(id, 'request', 'decoded', signal);
  if (problem || bytes.length > LARGEST_EDITED) return { request, bodyProblem: problem ?? 'The body is very large' };
  const text = utf8(bytes);
  return { request: text === undefined ? { ...request, bodyBase64: toBase64(bytes) } : { ...request, body: text } };
}

function Editing({ id }: { id?: number }): VNode {
  const { value, error } = useAsync(async (signal) => (id ? recorded(id, signal) : undefined), []);
  const [leftOut, setLeftOut] = useState<string[]>([]);
  const form = `request ${id ?? 'new'}`;
  const { edit = {}, pasted } = typed.value[form] ?? {};
  const message = pasted ?? value?.request ?? BLANK;
  const isNew = !id || pasted !== undefined;

  async function send(): Promise<void> {
    const edits = editsOf(message, edit);
    const whole = { ...message, ...(edits.body === undefined ? {} : { bodyBase64: undefined }), ...edits };
    await (isNew
      ? sendRequest({ ...whole, body: whole.body || undefined, url: withScheme(whole.url) })
      : sendRequest(edits, id));
    // A new request stays, so that the next can build on it.
    if (id) setTyped(form);
  }

  async function paste(event: ClipboardEvent): Promise<void> {
    const text = event.clipboardData?.getData('text/plain') ?? '';
    // A body may well be a shell script.
    if (!CURL_COMMAND.test(text) || (event.target as Element).closest('.field-body, .field-part')) return;
    event.preventDefault();
    event.stopPropagation();
    const parsed = (await import('./curl/parse.ts')).parseCurl(text);
    setTyped(form, { pasted: parsed.request, edit: {} });
    setLeftOut(parsed.leftOut);
  }

  return (
    <Dialog
      title={id ? 'Edit and resend' : 'New request'}
      action="Send"
      note="It goes through your site files. Host and Content-Length are made to fit."
      error={error}
      tool={
        (pasted || editedFields(message, edit).length > 0) && <Link onClick={() => setTyped(form)}>Start over</Link>
      }
      send={send}
      paste={paste}
      onClose={() => editRequest('')}
    >
      {(isNew || value) && (
        <>
          <MessageForm form={form} message={message} bodyProblem={value?.bodyProblem} isNew={isNew} />
          {leftOut.length > 0 && (
            <Notice tone="noted">Left out, because it is no part of the request: {leftOut.join(', ')}</Notice>
          )}
        </>
      )}
    </Dialog>
  );
}

export function RequestDialog(): VNode | null {
  return subject.value ? <Editing key={subject.value} id={Number(subject.value) || undefined} /> : null;
}
