// The top bar's part in steering the proxy: the buttons, and a chip for whatever is switched or paused.

import type { VNode } from 'preact';
import type { Status } from '../../../src/logger/protocol.ts';
import { OverrideDialog } from '../overrides/dialog.tsx';
import { OverridesPanel } from '../overrides/panel.tsx';
import { complain } from '../state/toast.ts';
import { counted } from '../ui/format.ts';
import { Icon, IconButton } from '../ui/icon.tsx';
import { openPopover, Popover } from '../ui/popover.tsx';
import { BreakpointsPanel } from './breakpoints.tsx';
import { editRequest, RequestDialog } from './request-dialog.tsx';
import {
  liveStatus,
  openNextPaused,
  resumeAll,
  setBreakpoints,
  setSwitches,
  switchAllSites,
  switchable,
  switchSite,
} from './state.ts';
import { NETWORK_NAMES, SwitchesPanel } from './switches.tsx';

export function goToPaused(): void {
  openNextPaused();
  // Its pane is drawn by the next frame.
  requestAnimationFrame(() => document.querySelector<HTMLElement>('.paused-pane [aria-selected="true"]')?.focus());
}

interface ChipProps {
  /** A chip without one stands for a switch. */
  icon?: 'pause' | 'breakpoint';
  text: string;
  /** What the chip's second button does, in words. */
  undoing: string;
  undo(): Promise<unknown>;
}

function Chip({ icon, text, undoing, undo }: ChipProps): VNode {
  const urgent = icon === 'pause';
  return (
    <li class={urgent ? 'urgent' : undefined}>
      <button type="button" onClick={urgent ? goToPaused : () => openPopover(icon ? 'Breakpoints' : 'Switches')}>
        {icon && <Icon name={icon} />}
        <span class="cut">{text}</span>
      </button>
      <button type="button" aria-label={undoing} title={undoing} onClick={() => undo().catch(complain)}>
        <Icon name={urgent ? 'play' : 'close'} />
      </button>
    </li>
  );
}

function Chips({ paused, breakpoints, switches: { noCache, network }, sitesEnabled }: Status): VNode {
  const off = switchable.value.filter(({ enabled }) => enabled === false);
  const offText = `${off.length === 1 ? off[0]?.name : counted(off.length, 'site file')} off`;
  const allOn = (): Promise<unknown> => Promise.all(off.map(({ name }) => switchSite(name, true)));
  const fullSpeed = (): Promise<void> => setSwitches({ network: null });
  return (
    <>
      {paused.length > 0 && (
        <Chip icon="pause" text={`${paused.length} paused`} undoing="Resume all, unedited" undo={resumeAll} />
      )}
      {breakpoints.length > 0 && (
        <Chip
          icon="breakpoint"
          text={counted(breakpoints.length, 'breakpoint')}
          undoing="Remove all breakpoints"
          undo={() => setBreakpoints([])}
        />
      )}
      {!sitesEnabled && (
        <Chip text="Site files off" undoing="Switch the site files on" undo={() => switchAllSites(true)} />
      )}
      {sitesEnabled && off.length > 0 && <Chip text={offText} undoing="Switch every site file on" undo={allOn} />}
      {noCache && <Chip text="No cache" undoing="Allow caching again" undo={() => setSwitches({ noCache: false })} />}
      {network && <Chip text={NETWORK_NAMES[network]} undoing="Go back to full speed" undo={fullSpeed} />}
    </>
  );
}

export function ControlBar(): VNode {
  const overrides = liveStatus.value?.overrides;
  const overridesText = overrides?.on ? counted(overrides.on, 'override') : 'Overrides';
  return (
    <>
      <ul class="control-chips row wrap" aria-label="Switched or paused" aria-live="polite">
        {liveStatus.value && <Chips {...liveStatus.value} />}
      </ul>
      <div class="control-buttons">
        <IconButton icon="plus" label="New request" text="New request" onClick={() => editRequest('new')} />
        <Popover icon="breakpoint" label="Breakpoints" text="Breakpoints" width={500}>
          <BreakpointsPanel />
        </Popover>
        <Popover icon="override" label="Overrides" text={overridesText} width={560}>
          <OverridesPanel counts={overrides} />
        </Popover>
        <Popover icon="switches" label="Switches" text="Switches" width={340}>
          <SwitchesPanel />
        </Popover>
      </div>
      <RequestDialog />
      <OverrideDialog />
    </>
  );
}
