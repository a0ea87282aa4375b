// Exchanges that pause at breakpoints, and a user who resumes, edits and aborts them through the web logger.
import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { bodyFor } from '../kit/bodies.mjs';
import { fetchOn } from '../kit/clients.mjs';
import { callApi } from '../kit/logger-api.mjs';

const BREAKPOINTS = [
  { filter: 'host:paused.localhost method:POST', on: 'request' },
  { filter: 'host:paused.localhost method:GET', on: 'response' },
];

export class Breakpoints {
  /** How many exchanges were found waiting. */
  paused = 0;
  #proxy;
  #attending;
  #stopped = false;

  constructor(proxy) {
    this.#proxy = proxy;
  }

  async start() {
    assert.equal((await callApi(this.#proxy, 'PUT', 'breakpoints', { breakpoints: BREAKPOINTS })).status, 200);
    this.#attending = this.#attend();
  }

  /** Resolves with the number of exchanges that still wait. */
  async stop() {
    this.#stopped = true;
    await this.#attending;
    return (await this.#waiting()).length;
  }

  /** A lane whose requests or responses pause. Now and then, another client is aborted there, or leaves. */
  lane(connect, origin) {
    return async () => {
      const connection = await connect(this.#proxy, origin);
      const exchange = async (id) => {
        if (id % 16 < 2) await this.#endEarly(await connect(this.#proxy, origin), id % 2 ? 'abort' : 'leave');
        const got = id % 3 ? fetchOn(connection, `/own/${id}`) : fetchOn(connection, '/echo', { body: bodyFor(id) });
        return [await got, `${bodyFor(id)} edited`];
      };
      return { name: `${connect.name} to a breakpoint`, exchange, close: connection.close };
    };
  }

  async #endEarly(connection, how) {
    const whole = fetchOn(connection, `/own/1/${how}`).catch(() => false);
    if (how === 'leave') await sleep(100).then(connection.close);
    assert.equal(await whole, false, 'an exchange that was never resumed got its response');
    connection.close();
  }

  async #waiting() {
    return (await callApi(this.#proxy, 'GET', 'status')).answer.paused;
  }

  async #attend() {
    let seen = new Set();
    while (!this.#stopped) {
      const ids = await this.#waiting();
      this.paused += ids.filter((id) => !seen.has(id)).length;
      seen = new Set(ids);
      await Promise.all([sleep(200), ...ids.map((id) => this.#decide(id))]);
    }
  }

  async #decide(id) {
    const { status, answer } = await callApi(this.#proxy, 'GET', `exchanges/${id}/paused`);
    // Its client has left, or its body is still coming.
    if (status !== 200 || answer.body === undefined || answer.url.endsWith('/leave')) return;
    if (answer.url.endsWith('/abort')) await callApi(this.#proxy, 'POST', `exchanges/${id}/abort`);
    else await callApi(this.#proxy, 'POST', `exchanges/${id}/resume`, { body: `${answer.body} edited` });
  }
}
