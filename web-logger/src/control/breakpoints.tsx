import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { parseFilter } from '../../../src/filter/filter.ts';
import type { Breakpoint } from '../../../src/logger/protocol.ts';
import type { Row } from '../state/exchanges.ts';
import { filterValue } from '../state/filter.ts';
import { announce, complain } from '../state/toast.ts';
import { Form, Input, useAttempt } from '../ui/form.tsx';
import { clip } from '../ui/format.ts';
import { IconButton } from '../ui/icon.tsx';
import { MenuItem } from '../ui/popover.tsx';
import { Tabs } from '../ui/tabs.tsx';
import { addBreakpoint, breakpoints, release, setBreakpoints } from './state.ts';

type Side = Breakpoint['on'];

/** Matches the row's method, host and path with any query, and its GraphQL operation. */
export function filterFor(row: Pick<Row, 'method' | 'host' | 'path' | 'operations'>): string {
  const { method, host, operations = [] } = row;
  const path = row.path.replace(/[?#].*/s, '') || '/';
  const named = operations.find((name) => /^\w+$/.test(name));
  return [
    `method:${filterValue(method)} host:=${filterValue(host)}`,
    `path:=${filterValue(path)}`,
    ...(named ? [`graphql:${named}`] : []),
  ].join(' ');
}

/** For a row's context menu. */
export function BreakpointItems({ row }: { row: Row }): VNode | null {
  if (row.kind === 'tunnel') return null;
  const pauseAt = (on: Side): Promise<void> =>
    announce(async () => {
      await addBreakpoint({ filter: filterFor(row), on });
      return `The next ${on} like this one will pause`;
    });
  return (
    <>
      {row.paused && <MenuItem label="Resume unedited" run={() => release(row, 'resume').catch(complain)} />}
      {row.paused && <MenuItem label="Abort" run={() => release(row, 'abort').catch(complain)} />}
      <MenuItem label="Pause requests like this" run={() => pauseAt('request')} />
      <MenuItem label="Pause responses like this" run={() => pauseAt('response')} />
      <hr />
    </>
  );
}

/** The side that a filter can be decided on first. One that does not parse gets its error when it is added. */
function earliestSide(filter: string): Side {
  try {
    return ['response', 'end'].includes(parseFilter(filter).needs) ? 'response' : 'request';
  } catch {
    return 'request';
  }
}

function NewBreakpoint(): VNode {
  const [filter, setFilter] = useState('');
  const [chosen, setChosen] = useState<Side>();
  const { fault, attempt } = useAttempt();
  const on = chosen ?? earliestSide(filter);

  async function add(): Promise<void> {
    await addBreakpoint({ filter: filter.trim(), on });
    setFilter((now) => (now === filter ? '' : now));
    setChosen(undefined);
  }

  return (
    <Form class="spaced" send={() => attempt(add)}>
      <div class="row">
        <Input
          label="Filter of the breakpoint"
          class="mono grow"
          placeholder="method:POST path:/api/"
          autofocus
          value={filter}
          set={setFilter}
        />
        <Tabs<Side>
          label="What pauses"
          look="segmented"
          tabs={['request', 'response']}
          current={on}
          onChoose={setChosen}
        />
        <button type="submit" class="primary">
          Add
        </button>
      </div>
      {fault}
    </Form>
  );
}

export function BreakpointsPanel(): VNode {
  const list = breakpoints.value;

  function remove(index: number): void {
    // The button goes away, and would take the focus with it.
    document.querySelector<HTMLElement>('.breakpoints input')?.focus();
    setBreakpoints(list.filter((_, at) => at !== index)).catch(complain);
  }

  return (
    <div class="control-panel breakpoints">
      <h3>Breakpoints</h3>
      <p class="muted small">
        An exchange that matches waits until you edit, resume or abort it. An empty filter matches all.
      </p>
      <NewBreakpoint />
      <ul aria-label="Breakpoints">
        {list.map(({ filter, on }, index) => (
          <li key={index} class="entry row">
            <span class="tag noted">{on}</span>
            <code class="grow">{filter ? clip(filter) : <i class="muted">everything</i>}</code>
            <IconButton
              icon="trash"
              label={`Remove the ${on} breakpoint ${clip(filter)}`}
              onClick={() => remove(index)}
            />
          </li>
        ))}
      </ul>
    </div>
  );
}
