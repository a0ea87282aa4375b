import type { VNode } from 'preact';
import { pairsOf, type RawHeaders } from '../../../src/http/headers.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { headerText } from '../../../src/text/bytes.ts';
import { rowById } from '../state/exchanges.ts';
import { openExchange } from '../state/link.ts';
import { complain, copy } from '../state/toast.ts';
import { detailTab } from '../state/view.ts';
import { Hint, Link, Notice, Section } from '../ui/blocks.tsx';
import { Fields } from '../ui/captured.tsx';
import { clip, formatClock, formatDay, formatVersion } from '../ui/format.ts';
import { IconButton } from '../ui/icon.tsx';
import { Failures } from './failures.tsx';

function HeaderList(props: { title: string; headers?: RawHeaders; changed?: boolean }): VNode | null {
  const { title, headers, changed } = props;
  if (!headers) return null;
  const fields = pairsOf(headers).map(([name, value]): [string, string] => [name, headerText(value)]);
  const aside = (
    <>
      {changed && <Link onClick={() => (detailTab.value = 'changes')}>See the changes</Link>}
      <IconButton
        icon="copy"
        label={`Copy the ${title.toLowerCase()}`}
        onClick={() => copy('the headers', fields.map((field) => field.join(': ')).join('\n'))}
      />
    </>
  );
  return (
    <Section title={title} aside={aside}>
      {fields.length > 0 ? <Fields fields={fields} /> : <Hint>None.</Hint>}
    </Section>
  );
}

function related(id: number | undefined): VNode | undefined {
  if (id === undefined) return undefined;
  const row = rowById(id);
  return (
    <Link onClick={() => openExchange(id).catch(complain)}>
      {row ? clip(`${row.method} ${row.host}${row.path}`, 80) : `Exchange ${id}`}
    </Link>
  );
}

export function HeadersTab({ detail }: { detail: Detail }): VNode {
  const { request, sentRequest, response, originResponse, startedAt, app, page } = detail;
  const [asked, answered] = [request, response].map((part) => part && formatVersion(part.httpVersion));
  return (
    <>
      <Failures detail={detail} />
      {detail.kind === 'tunnel' &&
        detail.notes?.map(({ text, level }) => (
          <Notice key={text} tone={level === 'warning' ? 'noted' : 'plain'}>
            {clip(text, 1000)}
          </Notice>
        ))}
      <Section title="General">
        <Fields
          plain
          fields={[
            ['URL', request.url],
            ['Sent to', sentRequest && sentRequest.url !== request.url ? sentRequest.url : undefined],
            ['Method', request.method],
            ['Status', response && `${response.status} ${headerText(response.statusText)}`],
            [
              'Protocol',
              !detail.origin || !answered || asked === answered
                ? asked
                : `${asked} from the client, ${answered} from the origin`,
            ],
            ['Started', `${formatDay(new Date(startedAt))} ${formatClock(startedAt)}`],
            ['App', app && `${app.name}, process ${app.pid}`],
            ['Page load', related(page === detail.id ? undefined : page)],
            ['Redirected from', related(detail.redirectedFrom)],
            ['Redirected to', related(detail.redirectedTo)],
            ['Preflight', related(detail.preflight)],
            ['Preflight of', related(detail.preflightOf)],
          ]}
        />
      </Section>
      <HeaderList title="Response headers" headers={response?.headers} changed={originResponse !== undefined} />
      <HeaderList title="Response trailers" headers={response?.trailers} />
      <HeaderList title="Request headers" headers={request.headers} changed={sentRequest !== undefined} />
      <HeaderList title="Request trailers" headers={request.trailers} />
    </>
  );
}
