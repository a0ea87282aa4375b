// The web logger's API, as its page uses it.
import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import { text } from 'node:stream/consumers';
import WebSocket from 'ws';

const login = ({ home }) => ({ authorization: `Bearer ${fs.readFileSync(`${home}/logger.token`, 'utf8').trim()}` });

/** Resolves with the status and the parsed answer. The connection is not kept, so that it holds no descriptor. */
export async function callApi(proxy, method, route, value) {
  const url = `http://127.0.0.1:${proxy.loggerPort}/api/${route}`;
  const request = http.request(url, { method, headers: login(proxy), agent: false });
  const [response] = await once(request.end(JSON.stringify(value)), 'response');
  return { status: response.statusCode, answer: JSON.parse(await text(response)) };
}

/** A viewer of the live list. */
export async function openViewer(proxy) {
  const viewer = new WebSocket(`ws://127.0.0.1:${proxy.loggerPort}/api/stream`, { headers: login(proxy) });
  await once(viewer, 'open');
  return viewer.on('error', () => {});
}
