// The MCP server's tools that send or change something. None writes or runs code.
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';
import { withValues } from '../../http/header-map.ts';
import type { Detail, PausedMessage } from '../../logger/protocol.ts';
import { MASK } from '../../mask/marks.ts';
import { UserError } from '../../text/errors.ts';
import { printable } from '../../text/printable.ts';
import type { LoggerClient } from './client.ts';
import { describeSites } from './reading-tools.ts';
import { id, readWhole, type Tool, tool } from './tool.ts';

/** In milliseconds: how long a request that was sent on is waited for, and how often it is looked at. */
const WAIT = 10_000;
const POLL = 50;

const SENDS = { readOnlyHint: false, destructiveHint: true, openWorldHint: true };
const CHANGES = { readOnlyHint: false, destructiveHint: false, idempotentHint: true, openWorldHint: false };

const status = z.int().min(200).max(599).optional();
const EDITS = {
  method: z.string().optional(),
  url: z.string().optional(),
  headers: z.record(z.string(), z.string().nullable()).optional().describe('To set, or with null to remove'),
  body: z.string().optional(),
};

/** The recorded credentials go out with a request, and the agent never sees them. */
function checkEdits(client: LoggerClient, recordedUrl: string, edits: z.infer<z.ZodObject<typeof EDITS>>): void {
  if (Object.keys(edits.headers ?? {}).some((name) => name.toLowerCase() === 'host'))
    throw new UserError('Host is made to fit the URL. Change url, or set Host in a site file.');
  if (client.secrets === 'keep') return;
  const { origin } = new URL(recordedUrl);
  if ((URL.parse(edits.url ?? '')?.origin ?? origin) !== origin)
    throw new UserError(`Secrets are masked, so this request's credentials go only to ${origin}. Keep the URL there.`);
  if (JSON.stringify(edits).includes(MASK))
    throw new UserError(`${MASK} would be sent as it stands. Leave that field out, and its recorded value is sent.`);
}

/** Reads an exchange once it has ended or paused. */
async function outcomeOf(client: LoggerClient, sent: { id: number }): Promise<string> {
  for (const deadline = Date.now() + WAIT; Date.now() < deadline; await sleep(POLL)) {
    const { state, paused } = await client.get<Detail>(`exchanges/${sent.id}`, { secrets: 'keep' });
    if (state !== 'open' || paused) break;
  }
  return readWhole(client, sent);
}

async function describeOverrides(client: LoggerClient): Promise<string> {
  const { overrides } = await client.get<{ overrides: Record<string, unknown>[] }>('overrides');
  const lines = overrides.map(({ headers: _headers, body: _body, ...facts }) => printable(JSON.stringify(facts)));
  return lines.join('\n') || 'There are no overrides.';
}

export const ACTING_TOOLS: Record<string, Tool> = {
  resend: tool(
    'Sends a recorded request again through the site files, with its credentials, and reads the new exchange. It has the effects that the request had.',
    { id, ...EDITS },
    async (client, { id, ...edits }) => {
      const { request } = await client.get<Detail>(`exchanges/${id}`, { secrets: 'keep' });
      checkEdits(client, request.url, edits);
      const headers = edits.headers && withValues(request.headers, edits.headers);
      return outcomeOf(client, await client.send('POST', `exchanges/${id}/resend`, { ...edits, headers }));
    },
    SENDS,
  ),
  resume: tool(
    'Lets an exchange go on from a breakpoint, with edits to the request or response that waits, and reads it. With status, a paused request is answered without its origin. The filter is:paused lists what waits.',
    { id, ...EDITS, status, abort: z.boolean().optional().describe("Cuts the client's request off instead") },
    async (client, { id, abort, ...edits }) => {
      const paused = await client.get<PausedMessage>(`exchanges/${id}/paused`, { secrets: 'keep' });
      if (abort && Object.keys(edits).length > 0) throw new UserError('An aborted exchange takes no edits.');
      checkEdits(client, paused.url, edits);
      // The answer to a paused request does not begin with that request's headers.
      const isAnswer = paused.on === 'request' && edits.status !== undefined;
      const headers = edits.headers && withValues(isAnswer ? [] : paused.headers, edits.headers);
      await client.send('POST', `exchanges/${id}/${abort ? 'abort' : 'resume'}`, { ...edits, headers });
      return outcomeOf(client, { id });
    },
    SENDS,
  ),
  list_overrides: tool('Lists the overrides, with their ids and hits.', {}, describeOverrides),
  make_override: tool(
    "Saves an answer that the proxy gives in the origin's place, also after a restart. Give the id of an exchange, whose response fills in what you leave out, or else a url.",
    {
      id: id.optional(),
      ...EDITS,
      filter: z
        .string()
        .optional()
        .describe('Answers all requests that match this, and not only the one method and URL'),
      status,
    },
    async (client, { id, ...answer }) => {
      if (id === undefined ? !answer.url : answer.url || answer.method)
        throw new UserError('Give either id, or url and method.');
      if (JSON.stringify([answer.headers, answer.body, answer.filter]).includes(MASK))
        throw new UserError(`${MASK} would be used as it stands. Make up a value, or leave that field out to keep it.`);
      const made = await client.send<{ id: string }>(
        'POST',
        id === undefined ? 'overrides' : `exchanges/${id}/override`,
        answer,
      );
      return `Saved as the override ${printable(made.id)}. It answers until remove_override takes it away.`;
    },
    CHANGES,
  ),
  remove_override: tool(
    'Deletes an override, so that the origin answers again.',
    { id: z.string().min(1).describe('From make_override or list_overrides') },
    async (client, { id }) => {
      await client.send('DELETE', `overrides/${encodeURIComponent(id)}`);
      return describeOverrides(client);
    },
    { ...CHANGES, destructiveHint: true },
  ),
  switch_site: tool(
    'Switches a site file off or on until the proxy stops. Without a name, it switches all at once.',
    { name: z.string().min(1).optional(), enabled: z.boolean() },
    async (client, { name, enabled }) => {
      await client.send('PUT', name === undefined ? 'sites' : `sites/${encodeURIComponent(name)}`, { enabled });
      return describeSites(client);
    },
    CHANGES,
  ),
};
