// Breakpoints and switches through the API.
import { expect } from 'vitest';
import { json } from './support.ts';

export const call = (daemon, method, route, value?) => daemon.api(route, { method, body: JSON.stringify(value) });

export async function breakAt(daemon, filter, on = 'request') {
  expect((await call(daemon, 'PUT', 'breakpoints', { breakpoints: [{ filter, on }] })).status).toBe(200);
}

export const pausedIds = async (daemon) =>
  (await json(daemon, 'exchanges?filter=is:paused')).exchanges.map(({ id }) => id);

/** The id of the one paused exchange, once there is one. */
export async function pausedId(daemon) {
  await expect.poll(() => pausedIds(daemon)).toHaveLength(1);
  return (await pausedIds(daemon))[0];
}

/** Resumes the paused exchange, and resolves with its id. */
export async function resume(daemon, edits = {}) {
  const id = await pausedId(daemon);
  expect(await (await call(daemon, 'POST', `exchanges/${id}/resume`, edits)).json()).toEqual({ id });
  return id;
}
