import type { VNode } from 'preact';
import { status } from '../state/connection.ts';
import { allRows, frozen, loaded } from '../state/exchanges.ts';
import { filterText, searching } from '../state/filter.ts';
import { listedRows } from '../state/listing.ts';
import { Command } from '../ui/blocks.tsx';
import { counted } from '../ui/format.ts';

const FIRST_COMMANDS = {
  'Open a browser that uses the proxy': 'mumpsimus browser https://example.com',
  'Or send one command through it': 'mumpsimus run -- curl https://example.com',
  'Write a site file, and see what it changes': 'mumpsimus init example.com',
};

function FirstSteps({ proxy }: { proxy: string }): VNode {
  return (
    <div class="welcome spaced">
      <h2>No traffic yet</h2>
      <p>
        The proxy listens at <code>{proxy}</code>. Whatever goes through it appears here.
      </p>
      {Object.entries(FIRST_COMMANDS).map(([purpose, command]) => (
        <section key={command}>
          <h3>{purpose}</h3>
          <Command text={command} />
        </section>
      ))}
      <p>
        For your own browser or a phone, follow the{' '}
        <a href={proxy} target="_blank" rel="noreferrer">
          set-up page
        </a>
        . To read a HAR file, drop it here.
      </p>
    </div>
  );
}

function Reason({ proxy }: { proxy: string }): VNode {
  const total = allRows.value.length;
  if (total === 0) return frozen.value ? <p class="muted">The list is frozen.</p> : <FirstSteps proxy={proxy} />;
  if (searching.value) return <p class="muted">Searching…</p>;
  return (
    <div>
      <p class="hint">The filter hides {total === 1 ? 'the only exchange' : `all ${counted(total, 'exchange')}`}.</p>
      <button type="button" onClick={() => (filterText.value = '')}>
        Show everything
      </button>
    </div>
  );
}

/** What stands in the list's place while it has no rows. */
export function EmptyList(): VNode | null {
  if (!loaded.value || !status.value || listedRows.value.length > 0) return null;
  return (
    <div class="empty centered">
      <Reason proxy={status.value.proxy} />
    </div>
  );
}
