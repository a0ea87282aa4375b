import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { type JsonNode, memberOf } from '../../../src/formats/json.ts';
import { isBranch, jsonText } from '../payloads/json.ts';
import { dateOf, findJwts, type Jwt } from '../payloads/jwt.ts';
import { clip, formatAgo, formatDate } from './format.ts';
import { Icon } from './icon.tsx';

const MOST_CHIPS = 10;
const MOST_CLAIMS = 200;

function Claims({ title, claims }: { title: string; claims: JsonNode }): VNode {
  return (
    <dl class="fields mono" aria-label={title}>
      {claims.members.slice(0, MOST_CLAIMS).map((claim, at) => {
        const date = dateOf(claim);
        return (
          <div key={at}>
            <dt>{clip(claim.key ?? '')}</dt>
            <dd>
              {clip(isBranch(claim) ? jsonText(claim) : claim.text, 4000)}
              {date && <span class="muted">{` ${formatDate(date)}, ${formatAgo(date)}`}</span>}
            </dd>
          </div>
        );
      })}
    </dl>
  );
}

function Expiry({ jwt }: { jwt: Jwt }): VNode | null {
  const date = dateOf(memberOf(jwt.claims, 'exp'));
  if (!date) return null;
  const past = date.getTime() < Date.now();
  return <span class={past ? 'expired' : 'muted'}>{`${past ? 'expired' : 'expires'} ${formatAgo(date)}`}</span>;
}

/** A button that shows what a token holds. */
function JwtChip({ jwt, opened = false }: { jwt: Jwt; opened?: boolean }): VNode {
  const [open, setOpen] = useState(opened);
  return (
    <div class="jwt">
      <button type="button" class="chip" aria-expanded={open} onClick={() => setOpen(!open)}>
        <Icon name="key" />
        JWT <Expiry jwt={jwt} />
        <Icon name="chevron" />
      </button>
      {open && (
        <div class="claims box">
          {jwt.claims && <Claims title="Claims" claims={jwt.claims} />}
          <Claims title="Header" claims={jwt.header} />
          <p class="hint small">{jwt.claims ? 'The signature is not checked.' : 'The claims are encrypted.'}</p>
        </div>
      )}
    </div>
  );
}

export function JwtList({ jwts }: { jwts: Jwt[] }): VNode[] {
  return jwts.map((jwt) => (
    <div key={jwt.text} class="hint">
      <p class="mono cut">{clip(jwt.text, 200)}</p>
      <JwtChip jwt={jwt} opened />
    </div>
  ));
}

/** A chip for each token that stands in the text. */
export function JwtChips({ text }: { text: string }): VNode[] {
  return useMemo(() => findJwts(text, MOST_CHIPS), [text]).map((jwt) => <JwtChip key={jwt.text} jwt={jwt} />);
}
