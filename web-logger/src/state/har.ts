import { clip, counted } from '../ui/format.ts';
import { saveFile } from '../ui/save-file.ts';
import { api, apiJson } from './api.ts';
import { frozen, isHeld, type Row } from './exchanges.ts';
import { activeFilter } from './filter.ts';
import { announce } from './toast.ts';

/** The count stands before the entries, so a large file need not be parsed for it. */
async function maskedIn(file: Blob): Promise<number> {
  return Number(/"secretsMasked":\s*(\d+)/.exec(await file.slice(0, 1000).text())?.[1]);
}

/** Exports these rows, or else what the filter matches. */
export function exportHar(secrets: 'mask' | 'keep', rows?: Row[]): Promise<void> {
  return announce(async () => {
    const gone = rows?.filter((row) => !isHeld(row)).length ?? 0;
    if (gone === rows?.length) throw new Error('Nothing was exported: the selected exchanges are no longer recorded.');
    const response = rows
      ? await api(`exchanges/export?secrets=${secrets}`, {
          method: 'POST',
          body: JSON.stringify({ ids: rows.map(({ id }) => id) }),
        })
      : await api(`har?${new URLSearchParams({ filter: activeFilter.value, secrets })}`);
    const file = await response.blob();
    saveFile(`mumpsimus-${new Date().toISOString().slice(0, 19).replace(/:/g, '-')}.har`, file);
    if (gone > 0) throw new Error(`Exported, without ${counted(gone, 'exchange')} that the store no longer holds.`);
    if (secrets === 'keep') return 'Exported, with credentials';
    const masked = await maskedIn(file);
    return masked > 0 ? `Exported, with ${counted(masked, 'secret')} masked` : 'Exported. No secret was found to mask';
  });
}

export async function importHar(files: Iterable<File>): Promise<void> {
  const chosen = [...files];
  if (chosen.length === 0) return;
  await announce(async () => {
    let [imported, kept] = [0, 0];
    const warnings: string[] = [];
    for (const file of chosen) {
      const route = `har?name=${encodeURIComponent(file.name)}`;
      const answer = await apiJson<{ imported: number; kept: number; warnings?: string[] }>(route, {
        method: 'POST',
        body: file,
      });
      imported += answer.imported;
      kept += answer.kept;
      warnings.push(...(answer.warnings ?? []));
    }
    frozen.value = undefined;
    const cut = kept < imported ? `; the store has room for the last ${kept}` : '';
    const outcome = `Imported ${counted(imported, 'exchange')}${cut}`;
    if (warnings.length === 0) return outcome;
    // Like an error, this stays until it is dismissed.
    throw new Error([outcome, ...warnings.map((warning) => clip(warning))].join('\n'));
  });
}
