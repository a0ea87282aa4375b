import type { VNode } from 'preact';
import { isNamed, pairsOf, type RawHeaders } from '../../../src/http/headers.ts';
import type { Detail } from '../../../src/logger/protocol.ts';
import { headerText } from '../../../src/text/bytes.ts';
import { Fields, Hint, LongText, Paged, Section } from '../ui/blocks.tsx';
import { clip } from '../ui/format.ts';
import { JwtChips } from '../ui/jwt.tsx';

/** Each header of this name, cut at its semicolons. */
function piecesOf(headers: RawHeaders, lowerName: string): string[][] {
  return pairsOf(headers)
    .filter(([name]) => isNamed(name, lowerName))
    .map(([, value]) =>
      headerText(value)
        .split(';')
        .map((piece) => piece.trim())
        .filter(Boolean),
    );
}

function nameAndValue(pair = ''): [string, string] {
  const equals = pair.indexOf('=');
  return [pair.slice(0, Math.max(equals, 0)), pair.slice(equals + 1)];
}

function SetCookie({ pieces: [pair, ...attributes] }: { pieces: string[] }): VNode {
  const [name, value] = nameAndValue(pair);
  return (
    <div>
      <dt>{clip(name)}</dt>
      <dd>
        <LongText text={value} />
        <JwtChips text={value} />
        <div class="tags">
          <Paged items={attributes} step={20}>
            {(attribute, index) => (
              <span key={index} class="tag">
                {clip(attribute)}
              </span>
            )}
          </Paged>
        </div>
      </dd>
    </div>
  );
}

export function CookiesTab({ detail: { request, response } }: { detail: Detail }): VNode {
  const sent = piecesOf(request.headers, 'cookie').flat().map(nameAndValue);
  const set = piecesOf(response?.headers ?? [], 'set-cookie');
  if (sent.length + set.length === 0) return <Hint>No cookie was sent or set.</Hint>;
  return (
    <>
      {set.length > 0 && (
        <Section title="Set by the response">
          <dl class="fields mono">
            <Paged items={set} step={100}>
              {(pieces, index) => <SetCookie key={index} pieces={pieces} />}
            </Paged>
          </dl>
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
