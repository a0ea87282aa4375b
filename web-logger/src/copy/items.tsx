import type { VNode } from 'preact';
import { graphqlOperations, mayHoldGraphql } from '../../../src/filter/graphql.ts';
import { headerValue, mediaTypeOf, withoutHeaders } from '../../../src/http/headers.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { fetchBody, fetchDetail, fetchText } from '../state/api.ts';
import type { Row } from '../state/exchanges.ts';
import { linkTo } from '../state/link.ts';
import { copy } from '../state/toast.ts';
import { MenuItem } from '../ui/popover.tsx';
import { curlCommand } from './curl.ts';
import { fetchCall } from './fetch.ts';
import type { CopiedRequest } from './request.ts';
import { operationFilter, siteFile, siteFileName } from './site-file.ts';

const CUT = 'The record holds only the beginning of the body. Raise --max-recorded-body.';

async function requestOf({ id, request }: Detail): Promise<CopiedRequest> {
  if (request.body.truncated) throw new Error(CUT);
  const headers = request.body.decoded ? withoutHeaders(request.headers, 'content-encoding') : request.headers;
  return { ...request, headers, body: (await fetchBody(id, 'request', 'raw')).bytes };
}

async function filterOf({ id, url, request }: Detail): Promise<string | undefined> {
  const mediaType = mediaTypeOf(headerValue(request.headers, 'content-type'));
  if (request.body.size === 0 || !mayHoldGraphql(url, mediaType)) return undefined;
  const sent = await fetchText(id, 'request');
  return operationFilter(graphqlOperations(url, mediaType, sent), sent);
}

async function siteFileOf(detail: Detail): Promise<string> {
  const { id, method, url, state, response } = detail;
  if (!response || state === 'open') throw new Error('This exchange has no whole response.');
  if (response.status === 304) {
    throw new Error('A 304 has no body to copy. Reload the page without its cache, and copy the new exchange.');
  }
  if (response.body.truncated) throw new Error(CUT);
  const [{ bytes, problem }, filter] = await Promise.all([fetchBody(id, 'response', 'decoded'), filterOf(detail)]);
  if (problem) throw new Error(problem);
  const { status, headers, trailers } = response;
  return siteFile({ method, url, filter, status, headers, trailers, body: bytes });
}

/** The ways to copy an exchange, for a menu. `hints` adds a line about each. */
export function CopyItems({ row, hints }: { row: Row; hints?: boolean }): VNode {
  const hint = (text: string): string | undefined => (hints ? text : undefined);
  const request = (): Promise<CopiedRequest> => fetchDetail(row.id).then(requestOf);
  return (
    <>
      <MenuItem label="Copy the URL" run={() => copy('the URL', row.url)} />
      {row.kind !== 'tunnel' && (
        <MenuItem
          label="Copy as curl"
          hint={hint('For a POSIX shell')}
          run={() => copy('as curl', () => request().then(curlCommand))}
        />
      )}
      {row.kind === 'http' && (
        <>
          <MenuItem
            label="Copy as fetch"
            hint={hint("For Node or a browser's console")}
            run={() => copy('as fetch', () => request().then(fetchCall))}
          />
          <MenuItem
            label="Copy as a site file"
            hint={hint('It answers with this response')}
            run={() =>
              copy(`a site file; save it as sites/${siteFileName(row.url)}`, () => fetchDetail(row.id).then(siteFileOf))
            }
          />
        </>
      )}
      <MenuItem
        label="Copy a link to this exchange"
        hint={hint('It opens here, and holds no token')}
        run={() => copy('the link', linkTo(row))}
      />
    </>
  );
}
