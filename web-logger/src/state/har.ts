import { counted } from '../ui/format.ts';
import { saveFile } from '../ui/save-file.ts';
import { api, apiJson } from './api.ts';
import { frozen, type Row } from './exchanges.ts';
import { activeFilter } from './filter.ts';
import { announce } from './toast.ts';

/** Exports these rows, or else what the filter matches. */
export function exportHar(secrets: 'mask' | 'keep', rows?: Row[]): Promise<void> {
  return announce(async () => {
    const response = rows
      ? await api(`exchanges/export?secrets=${secrets}`, {
          method: 'POST',
          body: JSON.stringify({ ids: rows.map(({ id }) => id) }),
        })
      : await api(`har?${new URLSearchParams({ filter: activeFilter.value, secrets })}`);
    saveFile(`mumpsimus-${new Date().toISOString().slice(0, 19).replace(/:/g, '-')}.har`, await response.blob());
    return secrets === 'mask' ? 'Exported, with credentials masked' : 'Exported, with credentials';
  });
}

export async function importHar(files: Iterable<File>): Promise<void> {
  const chosen = [...files];
  if (chosen.length === 0) return;
  await announce(async () => {
    let [imported, kept] = [0, 0];
    for (const file of chosen) {
      const route = `har?name=${encodeURIComponent(file.name)}`;
      const answer = await apiJson<{ imported: number; kept: number }>(route, { method: 'POST', body: file });
      imported += answer.imported;
      kept += answer.kept;
    }
    frozen.value = undefined;
    const cut = kept < imported ? `; the store has room for the last ${kept}` : '';
    return `Imported ${counted(imported, 'exchange')}${cut}`;
  });
}
