import type { VNode } from 'preact';
import { status } from '../state/connection.ts';
import { allRows, frozen, loaded } from '../state/exchanges.ts';
import { filterText, searching } from '../state/filter.ts';
import { listedRows } from '../state/listing.ts';
import { Command } from '../ui/command.tsx';
import { counted } from '../ui/format.ts';

function FirstSteps({ proxy }: { proxy: string }): VNode {
  return (
    <div class="welcome">
      <h2>No traffic yet</h2>
      <p>
        The proxy listens at <code>{proxy}</code>. Whatever goes through it appears here.
      </p>
      <ol>
        <li>
          <h3>Open a browser that uses the proxy</h3>
          <Command text="mumpsimus browser https://example.com" />
        </li>
        <li>
          <h3>Or send one command through it</h3>
          <Command text="mumpsimus run -- curl https://example.com" />
        </li>
        <li>
          <h3>Write a site file, and see what it changes</h3>
          <Command text="mumpsimus init example.com" />
        </li>
      </ol>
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

/** What stands in the list's place while it has no rows. */
export function EmptyList(): VNode | null {
  if (!loaded.value || !status.value || listedRows.value.length > 0) return null;
  const total = allRows.value.length;
  if (total === 0 && !frozen.value)
    return (
      <div class="empty">
        <FirstSteps proxy={status.value.proxy} />
      </div>
    );
  if (total === 0 || searching.value)
    return (
      <div class="empty">
        <p>{total ? 'Searching…' : 'The list is frozen.'}</p>
      </div>
    );
  return (
    <div class="empty">
      <div>
        <p>The filter hides {total === 1 ? 'the only exchange' : `all ${counted(total, 'exchange')}`}.</p>
        <button
          type="button"
          onClick={() => {
            filterText.value = '';
          }}
        >
          Show everything
        </button>
      </div>
    </div>
  );
}
