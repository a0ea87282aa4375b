import type { VNode } from 'preact';
import type { Detail } from '../../../src/logger/protocol.ts';
import type { Credit } from '../../../src/traffic/record.ts';
import { siteFileName } from '../copy/site-file.ts';
import { status } from '../state/connection.ts';
import { panel } from '../state/view.ts';
import { Hint, Link, Notice } from '../ui/blocks.tsx';
import { LongText } from '../ui/captured.tsx';
import { clip } from '../ui/format.ts';
import { Icon } from '../ui/icon.tsx';

/** Who made a change, as chips. */
export function Credits({ credits }: { credits: Credit[] }): VNode {
  const placeOf = ({ site, line }: Credit): string => (line ? `${site}:${line}` : site);
  const names = new Set(credits.map((each) => clip(each.helper ? `${placeOf(each)} › ${each.helper}` : placeOf(each))));
  return (
    <span class="tags wrap">
      {Array.from(names, (name) => (
        <span key={name} class="tag changed">
          {name}
        </span>
      ))}
    </span>
  );
}

function SiteCard({ site, detail }: { site: string; detail: Detail }): VNode {
  const changes = detail.changes?.filter((change) => change.site === site) ?? [];
  const notes = detail.notes?.filter((note) => note.site === site) ?? [];
  const deeds = [
    ...changes.map((change) => ({ ...change, text: change.summary, look: 'changed' })),
    ...notes.map((note) => ({
      ...note,
      side: undefined,
      look: note.level === 'warning' ? 'noted attention' : 'noted muted',
    })),
  ];
  const broken = status.value?.errors.find(({ name }) => name === site);
  const running = broken && !broken.running ? 'but is not running' : 'and left this exchange alone';
  const skipped = detail.override ? 'but the override answered first' : running;
  const idle = detail.sitesOff?.includes(site) ? 'but is switched off' : skipped;
  return (
    <article class="deeds card box" aria-label={site}>
      <header class="row wrap">
        <Icon name="file" />
        <h4 class="mono">{clip(site)}</h4>
        {deeds.length === 0 && <span class="muted">matches this host, {idle}</span>}
        {broken && (
          <Link look="failed far" onClick={() => (panel.value = 'sites')}>
            Its last save does not load
          </Link>
        )}
      </header>
      <ul>
        {deeds.map(({ helper, line, side, text, look }, index) => (
          <li key={index} class={look}>
            <Icon name={side ? 'edit' : 'note'} label={side ? 'Change' : 'Note'} />
            <code>
              {clip(helper ?? (side ? 'middleware' : ''))}
              {line && <span class="muted"> line {line}</span>}
            </code>
            <LongText text={text} />
            <span class="muted small">{side ?? 'note'}</span>
          </li>
        ))}
      </ul>
    </article>
  );
}

function NoSite({ detail: { kind, url } }: { detail: Detail }): VNode {
  if (kind === 'tunnel') return <Hint>This connection was not read, so no site file could change it.</Hint>;
  return (
    <Hint>
      No site file matches this host. To change its traffic, save one as <code>sites/{siteFileName(url)}</code> in the
      home, or run <code>mumpsimus init</code> with the host's name.
    </Hint>
  );
}

/** A misnamed file matches no host, and may well be the one that the user misses here. */
function NotRunning(): VNode | null {
  const names = status.value?.errors.filter(({ misnamed }) => misnamed).map(({ name }) => name) ?? [];
  if (names.length === 0) return null;
  return (
    <Notice tone="failed">
      Not running: <span class="mono">{clip(names.join(', '))}</span>.{' '}
      <Link onClick={() => (panel.value = 'sites')}>See why</Link>
    </Notice>
  );
}

/** What each site file did, or why it did nothing, in the order in which they run. */
export function Rules({ detail }: { detail: Detail }): VNode {
  const { sites, changes = [], notes = [] } = detail;
  const names = new Set([...sites, ...[...changes, ...notes].map(({ site }) => site)]);
  return (
    <>
      {Array.from(names, (site) => (
        <SiteCard key={site} site={site} detail={detail} />
      ))}
      {names.size === 0 && <NoSite detail={detail} />}
      {changes.length === 0 && <NotRunning />}
    </>
  );
}
