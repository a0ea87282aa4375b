import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { NETWORK_SPEEDS, type NetworkPreset } from '../../../src/helpers/shared/network-presets.ts';
import type { HistoryStatus } from '../../../src/history/status.ts';
import { formatSize } from '../../../src/text/units.ts';
import { api, sendJson } from '../state/api.ts';
import { announce, complain } from '../state/toast.ts';
import { Link, Notice } from '../ui/blocks.tsx';
import { Select } from '../ui/form.tsx';
import { counted } from '../ui/format.ts';
import { assume, liveStatus, setSwitches, switchAllSites, switchable, switchSite } from './state.ts';

const HOUR = 3_600_000;

export const NETWORK_NAMES: Record<NetworkPreset, string> = {
  'slow-3g': 'Slow 3G',
  'fast-3g': 'Fast 3G',
  '4g': '4G',
  offline: 'Offline',
};

interface SwitchProps {
  label: string;
  on: boolean;
  set(on: boolean): Promise<void>;
}

export function Switch({ label, on, set }: SwitchProps): VNode {
  return (
    <button
      type="button"
      class="switch"
      role="switch"
      aria-label={label}
      aria-checked={on}
      onClick={() => set(!on).catch(complain)}
    />
  );
}

function Setting({ label, hint, children }: { label: string; hint?: string; children: VNode }): VNode {
  return (
    // biome-ignore lint/a11y/noLabelWithoutControl: the child is its control
    <label class="entry row">
      <span class="grow">
        {label}
        {hint && <small>{hint}</small>}
      </span>
      {children}
    </label>
  );
}

function SwitchRow({ hint, ...props }: SwitchProps & { hint?: string }): VNode {
  return (
    <Setting label={props.label} hint={hint}>
      <Switch {...props} />
    </Setting>
  );
}

function speedOf(preset: NetworkPreset | null): string {
  if (preset === null) return 'As fast as it really is';
  if (preset === 'offline') return 'Every request fails';
  const { down, latency } = NETWORK_SPEEDS[preset];
  return `${(down * 8) / 1e6} Mbit/s down, ${latency} ms latency`;
}

async function switchHistory(enabled: boolean): Promise<void> {
  const history = await sendJson<HistoryStatus>('PUT', 'history', { enabled });
  assume(() => ({ history }));
}

function erase(): Promise<void> {
  return announce(() => api('history', { method: 'DELETE' }).then(() => 'Erased the history'));
}

function HistorySwitch({ on, keep, size, maxSize, problem }: HistoryStatus): VNode {
  const [asking, ask] = useState(false);
  const time =
    keep >= 48 * HOUR ? counted(Math.round(keep / 24 / HOUR), 'day') : counted(Math.ceil(keep / HOUR), 'hour');
  return (
    <>
      <SwitchRow
        label="History"
        hint={`Keeps traffic on disk for ${time}, with its passwords and cookies. This switch outlasts a restart`}
        on={on}
        set={switchHistory}
      />
      {problem && <Notice tone="failed">{problem}</Notice>}
      {size > 0 && (
        <p class="muted small">
          It holds {formatSize(size)} of {formatSize(maxSize)}.{' '}
          {!on && !asking && <Link onClick={() => ask(true)}>Erase it</Link>}
          {!on && asking && (
            <Link look="failed" onClick={() => erase().then(() => ask(false))}>
              Erase it for good, pinned exchanges too
            </Link>
          )}
        </p>
      )}
    </>
  );
}

export function SwitchesPanel(): VNode | null {
  if (!liveStatus.value) return null;
  const { switches, sitesEnabled, history } = liveStatus.value;
  const sites = switchable.value;
  return (
    <div class="control-panel switches">
      <h3>Switches</h3>
      <p class="muted small">They last until Mumpsimus stops.</p>
      <SwitchRow
        label="No cache"
        hint="Browsers ask for everything anew"
        on={switches.noCache}
        set={(noCache) => setSwitches({ noCache })}
      />
      <Setting label="Network" hint={speedOf(switches.network)}>
        <Select
          label="Network"
          options={{ '': 'Full speed', ...NETWORK_NAMES }}
          value={switches.network ?? ''}
          set={(preset) => setSwitches({ network: (preset as NetworkPreset) || null }).catch(complain)}
        />
      </Setting>
      <SwitchRow
        label="All site files"
        hint={sites.length > 0 ? 'Off shows each site as it really is' : 'None is loaded'}
        on={sitesEnabled}
        set={switchAllSites}
      />
      <div class={sitesEnabled ? 'site-switches mono' : 'site-switches mono off'}>
        {sites.map(({ name, enabled = true }) => (
          <SwitchRow key={name} label={name} on={enabled} set={(on) => switchSite(name, on)} />
        ))}
      </div>
      {history && <HistorySwitch {...history} />}
    </div>
  );
}
