import type { VNode } from 'preact';
import type { Status } from '../../../src/logger/protocol.ts';
import type { SiteError, SiteStatus } from '../../../src/sites/status.ts';
import { formatSize } from '../../../src/text/units.ts';
import { switchAllSites, switchSite } from '../control/state.ts';
import { Switch } from '../control/switches.tsx';
import { status } from '../state/connection.ts';
import { Command, Hint, Notice, Section } from '../ui/blocks.tsx';
import { clip, counted, formatClock, formatNumber } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';

function LoadError({ name, file, line, message, at, running, misnamed, enabled = true }: SiteError): VNode {
  const blocks = !running && !misnamed;
  const stopped =
    blocks && enabled ? `Until ${name} loads or is switched off, its hosts get this error.` : `${name} is not running.`;
  return (
    <Notice tone="failed">
      <p class="row">
        {blocks && <Switch label={name} on={enabled} set={(on) => switchSite(name, on)} />}
        <b class="mono" title={file}>
          {file.split(/[\\/]/).at(-1)}
          {line && `:${line}`}
        </b>
      </p>
      <pre>{message}</pre>
      <span class="muted">
        {formatClock(at).slice(0, 8)} · {running ? `The last good version of ${name} still runs.` : stopped}
      </span>
    </Notice>
  );
}

/** A table whose first column names a thing, and whose others count. */
function Figures(props: { label: string; names: string[]; rows: (string | number | undefined)[][] }): VNode | null {
  const { label, names, rows } = props;
  if (rows.length === 0) return null;
  return (
    <table class="figures" aria-label={label}>
      <thead>
        <tr>
          {names.map((name) => (
            <th key={name} scope="col" class="muted small">
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells, row) => (
          <tr key={row}>
            {cells.map((cell = '', at) => (
              <td key={at} class={at === 0 ? 'mono' : cell ? '' : 'muted'}>
                {typeof cell === 'number' ? formatNumber(cell) : clip(cell)}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function SiteCard({ site, running, broken }: { site: SiteStatus; running: boolean; broken: boolean }): VNode {
  const { name, file, pattern, hits, loadedAt, enabled, rules } = site;
  return (
    <li class={running ? 'card box' : 'card box off'} aria-label={name}>
      <header class="row wrap">
        <Switch label={name} on={enabled} set={(on) => switchSite(name, on)} />
        <b class="mono" title={file}>
          {name}
        </b>
        {broken && <Icon name="error" label="Its last save does not load" />}
        {!running && <span class="tag noted">off</span>}
        <span class="muted far">
          {pattern === '*' ? 'every host' : pattern} · {counted(hits, 'hit')} · loaded{' '}
          {formatClock(loadedAt).slice(0, 8)}
        </span>
      </header>
      <Figures
        label={`Rules of ${name}`}
        names={['Rule', 'Line', 'Ran', 'Changed']}
        rows={rules.map((rule) => [rule.name, rule.line, rule.ran, rule.changed])}
      />
    </li>
  );
}

function SiteFiles({ sites, sitesEnabled, errors, home }: Status): VNode {
  const aside = (
    <>
      <span class="muted mono cut">{home}</span>
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the Switch is its control */}
      <label class="row">
        All
        <Switch label="All site files" on={sitesEnabled} set={switchAllSites} />
      </label>
    </>
  );
  return (
    <Section title="Site files" aside={aside}>
      {errors.map((error) => (
        <LoadError key={error.name} {...error} />
      ))}
      {sites.length === 0 ? (
        <>
          <Hint>No site file is running. This writes one for a host, and it takes effect each time you save it:</Hint>
          <Command text="mumpsimus init example.com" />
        </>
      ) : (
        <ul>
          {sites.map((site) => (
            <SiteCard
              key={site.file}
              site={site}
              running={sitesEnabled && site.enabled}
              broken={errors.some(({ name }) => name === site.name)}
            />
          ))}
        </ul>
      )}
    </Section>
  );
}

function Pool({ pool }: Status): VNode {
  const { active, idle, queued, opened, requests, reused, retried, origins } = pool;
  const totals = { active, idle, queued, opened, requests, reused, retried };
  return (
    <Section title="Connections to origins">
      <Hint>
        {Object.entries(totals)
          .map(([name, count]) => `${formatNumber(count)} ${name}`)
          .join(' · ')}
      </Hint>
      <div class="card box" hidden={origins.length === 0}>
        <Figures
          label="Origins"
          names={['Origin', 'Protocol', 'Active', 'Idle', 'Queued']}
          rows={origins.map((each) => [each.origin, each.protocol, each.active, each.idle, each.queued])}
        />
      </div>
    </Section>
  );
}

export function SitesPanel(): VNode | null {
  if (!status.value) return null;
  const { count, bytes, maxExchanges, maxTrafficSize } = status.value.traffic;
  return (
    <main class="sites scrolls">
      <SiteFiles {...status.value} />
      <Pool {...status.value} />
      <Section title="Recorded traffic">
        <Hint>
          {formatNumber(count)} of {counted(maxExchanges, 'exchange')} · {formatSize(bytes)} of{' '}
          {formatSize(maxTrafficSize)} of memory
        </Hint>
      </Section>
    </main>
  );
}
