import type { VNode } from 'preact';
import type { Status } from '../../../src/logger/protocol.ts';
import type { SiteError } from '../../../src/sites/status.ts';
import { formatSize } from '../../../src/text/units.ts';
import { status } from '../state/connection.ts';
import { Hint, Notice, Section } from '../ui/blocks.tsx';
import { Command } from '../ui/command.tsx';
import { formatClock, formatNumber } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';

function LoadError({ error: { name, file, line, message, at, running } }: { error: SiteError }): VNode {
  return (
    <Notice tone="failed">
      <b class="mono" title={file}>
        {file.split(/[\\/]/).at(-1)}
        {line && `:${line}`}
      </b>
      <pre>{message}</pre>
      <span class="muted">
        {formatClock(at).slice(0, 8)} ·{' '}
        {running ? `The last good version of ${name} still runs.` : `${name} is not running.`}
      </span>
    </Notice>
  );
}

function Headings({ names }: { names: string[] }): VNode {
  return (
    <thead>
      <tr>
        {names.map((name) => (
          <th key={name} scope="col">
            {name}
          </th>
        ))}
      </tr>
    </thead>
  );
}

function SiteFiles({ sites, errors, home }: Status): VNode {
  return (
    <Section title="Site files" aside={<span class="muted mono">{home}</span>}>
      {errors.map((error) => (
        <LoadError key={error.name} error={error} />
      ))}
      {sites.length === 0 ? (
        <>
          <Hint>No site file is running. This writes one for a host, and it takes effect each time you save it:</Hint>
          <Command text="mumpsimus init example.com" />
        </>
      ) : (
        <table class="figures" aria-label="Site files">
          <Headings names={['File', 'Runs for', 'Loaded', 'Hits']} />
          <tbody>
            {sites.map(({ name, file, pattern, hits, loadedAt }) => (
              <tr key={file}>
                <td class="mono" title={file}>
                  <Icon name={errors.some((error) => error.name === name) ? 'error' : 'file'} /> {name}
                </td>
                <td>{pattern === '*' ? 'every host' : pattern}</td>
                <td>{formatClock(loadedAt).slice(0, 8)}</td>
                <td class={hits ? '' : 'muted'}>{formatNumber(hits)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </Section>
  );
}

function Tiles({ figures }: { figures: Record<string, string | number> }): VNode {
  return (
    <dl class="tiles">
      {Object.entries(figures).map(([name, value]) => (
        <div key={name}>
          <dt>{name}</dt>
          <dd>{typeof value === 'number' ? formatNumber(value) : value}</dd>
        </div>
      ))}
    </dl>
  );
}

function Pool({ pool }: Status): VNode {
  const { active, idle, queued, opened, requests, reused, retried, origins } = pool;
  return (
    <Section title="Connections to origins">
      <Tiles
        figures={{
          Active: active,
          Idle: idle,
          Queued: queued,
          Opened: opened,
          Requests: requests,
          Reused: reused,
          Retried: retried,
        }}
      />
      {origins.length > 0 && (
        <table class="figures" aria-label="Origins">
          <Headings names={['Origin', 'Protocol', 'Active', 'Idle', 'Queued']} />
          <tbody>
            {origins.map(({ origin, protocol, active, idle, queued }) => (
              <tr key={origin + protocol}>
                <td class="mono">{origin}</td>
                <td>{protocol}</td>
                <td>{active}</td>
                <td>{idle}</td>
                <td>{queued}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </Section>
  );
}

export function SitesPanel(): VNode | null {
  if (!status.value) return null;
  const { count, bytes, maxExchanges, maxTrafficSize } = status.value.traffic;
  const figures = {
    Exchanges: `${formatNumber(count)} of ${formatNumber(maxExchanges)}`,
    Memory: `${formatSize(bytes)} of ${formatSize(maxTrafficSize)}`,
  };
  return (
    <main class="sites">
      <SiteFiles {...status.value} />
      <Pool {...status.value} />
      <Section title="Recorded traffic">
        <Tiles figures={figures} />
      </Section>
    </main>
  );
}
