import type { VNode } from 'preact';
import { cookiesSent, cookiesSet, type SetCookie } from '../../../src/formats/cookies.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { headerText } from '../../../src/text/bytes.ts';
import { Hint, Paged, Section } from '../ui/blocks.tsx';
import { Fields, Value } from '../ui/captured.tsx';
import { clip } from '../ui/format.ts';

function SetValue({ value, attributes }: SetCookie): VNode {
  return (
    <>
      <Value text={value} />
      <div class="tags wrap">
        <Paged items={attributes} step={20}>
          {(attribute, index) => (
            <span key={index} class="tag">
              {clip(attribute)}
            </span>
          )}
        </Paged>
      </div>
    </>
  );
}

export function CookiesTab({ detail: { request, response } }: { detail: Detail }): VNode {
  const sent = cookiesSent(request.headers.map(headerText)).map(({ name, value }): [string, string] => [name, value]);
  const set = cookiesSet(response?.headers.map(headerText) ?? []);
  if (sent.length + set.length === 0) return <Hint>No cookie was sent or set.</Hint>;
  return (
    <>
      {set.length > 0 && (
        <Section title="Set by the response">
          <Fields fields={set.map((cookie, at) => [cookie.name, <SetValue key={at} {...cookie} />])} />
        </Section>
      )}
      {sent.length > 0 && (
        <Section title="Sent with the request">
          <Fields fields={sent} />
        </Section>
      )}
    </>
  );
}
