import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { withoutHeaders } from '../../../src/http/headers.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { curlCommand } from '../copy/curl.ts';
import { fetchCall } from '../copy/fetch.ts';
import type { CopiedRequest } from '../copy/request.ts';
import { siteFile, siteFileName } from '../copy/site-file.ts';
import { fetchBody } from '../state/api.ts';
import { sendAgain } from '../state/resend.ts';
import { announce, copy } from '../state/toast.ts';
import { Icon } from '../ui/icon.tsx';
import { MenuItem, Popover } from '../ui/popover.tsx';
import { ResendDialog } from './resend-dialog.tsx';

const CUT = 'The record holds only the beginning of the body. Raise --max-recorded-body.';

async function requestOf({ id, request }: Detail): Promise<CopiedRequest> {
  if (request.body.truncated) throw new Error(CUT);
  const headers = request.body.decoded ? withoutHeaders(request.headers, 'content-encoding') : request.headers;
  return { ...request, headers, body: (await fetchBody(id, 'request', 'raw')).bytes };
}

async function siteFileOf({ id, method, url, state, response }: Detail): Promise<string> {
  if (!response || state === 'open') throw new Error('This exchange has no whole response.');
  if (response.body.truncated) throw new Error(CUT);
  const { bytes, problem } = await fetchBody(id, 'response', 'decoded');
  if (problem) throw new Error(problem);
  return siteFile({ method, url, status: response.status, headers: response.headers, body: bytes });
}

export function Actions({ detail }: { detail: Detail }): VNode {
  const [editing, setEditing] = useState(false);
  const plain = detail.kind === 'http';
  const resend = (): Promise<void> => announce(() => sendAgain(detail.id).then(() => 'Sent again'));
  return (
    <>
      {plain && (
        <>
          <button type="button" class="quiet" aria-label="Resend" title="Resend" onClick={resend}>
            <Icon name="resend" />
            <span class="roomy">Resend</span>
          </button>
          <button
            type="button"
            class="quiet"
            aria-label="Edit and resend"
            title="Edit and resend"
            onClick={() => setEditing(true)}
          >
            <Icon name="edit" />
            <span class="roomy">Edit</span>
          </button>
        </>
      )}
      <Popover icon="copy" label="Copy as" text="Copy" width={280}>
        <MenuItem label="Copy the URL" run={() => copy('the URL', detail.url)} />
        {detail.kind !== 'tunnel' && (
          <MenuItem
            label="Copy as curl"
            hint="For a POSIX shell"
            run={() => copy('as curl', () => requestOf(detail).then(curlCommand))}
          />
        )}
        {plain && (
          <>
            <MenuItem
              label="Copy as fetch"
              hint="For Node or a browser's console"
              run={() => copy('as fetch', () => requestOf(detail).then(fetchCall))}
            />
            <MenuItem
              label="Copy as a site file"
              hint="It answers with this response"
              run={() => copy(`a site file; save it as sites/${siteFileName(detail.url)}`, () => siteFileOf(detail))}
            />
          </>
        )}
      </Popover>
      {editing && <ResendDialog detail={detail} onClose={() => setEditing(false)} />}
    </>
  );
}
