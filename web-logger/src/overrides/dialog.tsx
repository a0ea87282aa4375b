// The dialog in which an override is made from an exchange, or edited.
import type { VNode } from 'preact';
import type { OverrideForm, OverrideSummary } from '../../../src/logger/protocol.ts';
import { filterFor } from '../control/breakpoints.tsx';
import { editsOf } from '../control/draft.ts';
import { MessageForm } from '../control/message-form.tsx';
import { setTyped, typed } from '../control/typed.ts';
import { apiJson, sendJson } from '../state/api.ts';
import type { Row } from '../state/exchanges.ts';
import { stored } from '../state/stored.ts';
import { complain, tell } from '../state/toast.ts';
import { Link } from '../ui/blocks.tsx';
import { Dialog } from '../ui/dialog.tsx';
import { Input } from '../ui/form.tsx';
import { clip } from '../ui/format.ts';
import { useAsync } from '../ui/use-async.ts';

/** The API's route for what is being edited, or '' while the dialog is closed. */
export const editedRoute = stored<string>('override', '', 'sessionStorage');

export const routeOf = (id: string): string => `overrides/${encodeURIComponent(id)}`;

/** Opens the override that answered this exchange, or the one that a new one would replace, or else a new one. */
export async function overrideRow({ id, override }: Row): Promise<void> {
  const route = `exchanges/${id}/override`;
  try {
    const { overrides } = await apiJson<{ overrides: OverrideSummary[] }>('overrides');
    const { method, url, operation } = await apiJson<OverrideForm>(route);
    const existing =
      overrides.find((each) => each.id === override) ??
      overrides.find(
        (each) => !each.filter && each.method === method && each.url === url && each.operation === operation,
      );
    editedRoute.value = existing ? routeOf(existing.id) : route;
  } catch (error) {
    complain(error);
  }
}

function MatchField({ route, start }: { route: string; start: OverrideForm }): VNode {
  const { method, url, operation = '' } = start;
  const { hostname: host, pathname: path } = new URL(url);
  const exact = clip(`${method} ${url} ${operation}`);
  const filter = typed.value[route]?.filter ?? start.filter;
  const set = (text: string): void => setTyped(route, { filter: text });
  return filter !== undefined ? (
    <Input label="Filter of the override" class="mono" placeholder={exact} value={filter} set={set} />
  ) : (
    <p class="row">
      <code class="cut">{exact}</code>
      <Link onClick={() => set(filterFor({ method, host, path, operations: [operation] }))}>Widen</Link>
    </p>
  );
}

function Editing({ route }: { route: string }): VNode {
  const { value: start, error } = useAsync((signal) => apiJson<OverrideForm>(route, { signal }), []);
  const message = { status: start?.status, headers: start?.headers ?? [], body: start?.body };

  async function send(): Promise<void> {
    const { edit = {}, filter = start?.filter } = typed.value[route] ?? {};
    const method = route.startsWith('overrides') ? 'PATCH' : 'POST';
    const { enabled } = await sendJson<OverrideSummary>(method, route, { ...editsOf(message, edit), filter });
    setTyped(route);
    tell(enabled ? 'Saved. The next request like this gets that answer' : 'Saved. This override is switched off');
  }

  return (
    <Dialog
      title="Override"
      action="Save"
      note="It answers in place of the origin and your site files, also after a restart."
      error={error}
      send={send}
      onCancel={() => setTyped(route)}
      onClose={() => (editedRoute.value = '')}
    >
      {start && (
        <>
          <MatchField route={route} start={start} />
          <MessageForm form={route} message={message} bodyProblem={start.bodyProblem} />
        </>
      )}
    </Dialog>
  );
}

export function OverrideDialog(): VNode | null {
  return editedRoute.value ? <Editing key={editedRoute.value} route={editedRoute.value} /> : null;
}
