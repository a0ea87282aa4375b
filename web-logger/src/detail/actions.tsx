import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Detail } from '../../../src/logger/protocol.ts';
import { CopyItems } from '../copy/items.tsx';
import { resend } from '../list/menu.tsx';
import type { Row } from '../state/exchanges.ts';
import { Icon } from '../ui/icon.tsx';
import { Popover } from '../ui/popover.tsx';
import { ResendDialog } from './resend-dialog.tsx';

export function Actions({ row, detail }: { row: Row; detail: Detail }): VNode {
  const [editing, setEditing] = useState(false);
  const plain = detail.kind === 'http';
  return (
    <>
      {plain && (
        <>
          <button type="button" class="quiet" aria-label="Resend" title="Resend" onClick={() => resend(row)}>
            <Icon name="resend" />
            <span class="roomy">Resend</span>
          </button>
          <button
            type="button"
            class="quiet"
            aria-label="Edit and resend"
            title="Edit and resend"
            onClick={() => setEditing(true)}
          >
            <Icon name="edit" />
            <span class="roomy">Edit</span>
          </button>
        </>
      )}
      <Popover icon="copy" label="Copy as" text="Copy" width={280}>
        <CopyItems row={row} hints />
      </Popover>
      {editing && <ResendDialog detail={detail} onClose={() => setEditing(false)} />}
    </>
  );
}
