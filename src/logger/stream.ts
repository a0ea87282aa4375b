import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { type WebSocket, WebSocketServer } from 'ws';
import { memberOf, readJson } from '../formats/json.ts';
import type { StoreMasker } from '../mask/store.ts';
import { Feed } from './feed.ts';
import { STREAM_PROTOCOL } from './protocol.ts';
import { type Source, statusOf } from './source.ts';

/** In milliseconds: how long changes gather before they are sent, and how often the figures are looked at. */
const GATHER = 50;
const TICK = 1000;
const UNSUPPORTED_DATA = 1003;

export const handshakes = new WebSocketServer({
  noServer: true,
  clientTracking: false,
  maxPayload: 64 * 1024,
  handleProtocols: (offered) => offered.has(STREAM_PROTOCOL) && STREAM_PROTOCOL,
});

/** The store has no listener here until a viewer has passed the access checks. */
export function serveViewer(socket: WebSocket, source: Source, masker?: StoreMasker): void {
  const { store } = source.engine;
  const feed = new Feed(store, masker);
  let statusDue = true;
  /** Set until the first change since the last round. */
  let wake: ((delay: number) => void) | undefined;

  // Nothing more is made until the system has taken the last event, so a stalled viewer holds one at most.
  const send = (text: string): Promise<unknown> => new Promise((resolve) => socket.send(text, resolve));

  async function sendRounds(): Promise<void> {
    let lastStatus = '';
    while (socket.readyState === socket.OPEN) {
      const due = new Promise<number>((resolve) => (wake = resolve));
      const status = statusDue ? JSON.stringify({ type: 'status', status: statusOf(source) }) : lastStatus;
      statusDue = false;
      if (status !== lastStatus) await send(status);
      lastStatus = status;
      const events = feed.take();
      for (const event of events) await send(JSON.stringify(event));
      await (events.some((event) => 'more' in event && event.more) ? nextTurn() : sleep(await due));
    }
  }

  function sendIn(delay: number): void {
    wake?.(delay);
    wake = undefined;
  }

  function refresh(): void {
    statusDue = true;
    feed.noteProgress();
    sendIn(GATHER);
  }

  let pausedCount = store.pauses.size;
  const leaveStore = store.subscribe((id, record) => {
    feed.note(id, record);
    if (store.pauses.size !== pausedCount) statusDue = true;
    pausedCount = store.pauses.size;
    sendIn(GATHER);
  });
  const leavers = [leaveStore, source.sites.subscribe(refresh), source.controls.subscribe(refresh)];
  const ticker = setInterval(refresh, TICK);

  socket.on('message', (data) => {
    const filter = memberOf(readJson(String(data)), 'filter');
    if (filter?.type !== 'string') return socket.close(UNSUPPORTED_DATA, 'Send JSON such as {"filter":"status:4xx"}.');
    feed.search(filter.text);
    sendIn(0);
  });
  socket.on('error', () => socket.terminate());
  socket.on('close', () => {
    for (const leave of leavers) leave();
    clearInterval(ticker);
  });
  void sendRounds();
}
