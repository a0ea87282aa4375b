import { batch, effect, signal } from '@preact/signals';
import {
  STREAM_PROTOCOL,
  type Status,
  type StreamCommand,
  type StreamEvent,
  TOKEN_PROTOCOL_PREFIX,
} from '../../../src/logger/protocol.ts';
import { type ApiError, api } from './api.ts';
import { expectSnapshot, loaded, publishExchanges, receiveExchanges } from './exchanges.ts';
import { activeFilter, expectMatches, publishMatches, receiveMatches } from './filter.ts';
import { throttled } from './throttle.ts';
import { signIns, token } from './token.ts';

const RETRY = { first: 250, longest: 3000 };

export const connection = signal<'connecting' | 'live' | 'lost' | 'refused'>('connecting');
export const status = signal<Status>();

/** The stream speaks far more often than a list can be read, and each drawing takes time from scrolling. */
const redraw = throttled(100, () =>
  batch(() => {
    publishExchanges();
    publishMatches();
  }),
);

/** Keeps a stream open, and returns the function that ends it for good. */
function connect(secret: string): () => void {
  const hex = Array.from(secret, (char) => char.charCodeAt(0).toString(16)).join('');
  const ending = new AbortController();
  let socket: WebSocket;
  let wait = RETRY.first;
  let synced = false;

  function sendFilter(): void {
    const command: StreamCommand = { filter: activeFilter.value };
    expectMatches();
    if (synced) socket.send(JSON.stringify(command));
  }

  function receive({ data }: MessageEvent<string>): void {
    const event: StreamEvent = JSON.parse(data);
    if (event.type === 'status') {
      status.value = event.status;
    } else if (event.type === 'matches') {
      const when = receiveMatches(event);
      if (when !== 'not yet') redraw(when === 'now');
    } else {
      receiveExchanges(event);
      if (synced) redraw();
      else if (!event.more) goLive();
    }
  }

  function goLive(): void {
    synced = true;
    wait = RETRY.first;
    connection.value = 'live';
    sendFilter();
  }

  async function retry(): Promise<void> {
    synced = false;
    // A browser does not say why a handshake failed, and a plain request does.
    const failure = await api('status').catch((error: ApiError) => error);
    if (ending.signal.aborted) return;
    connection.value = failure.status === 401 ? 'refused' : 'lost';
    if (connection.value === 'refused') return;
    setTimeout(open, wait);
    wait = Math.min(wait * 2, RETRY.longest);
  }

  function open(): void {
    if (ending.signal.aborted) return;
    expectSnapshot();
    socket = new WebSocket(`ws://${location.host}/api/stream`, [STREAM_PROTOCOL, TOKEN_PROTOCOL_PREFIX + hex]);
    socket.addEventListener('message', receive, { signal: ending.signal });
    socket.addEventListener('close', retry, { signal: ending.signal });
  }

  open();
  const leaveFilter = activeFilter.subscribe(sendFilter);
  return () => {
    ending.abort();
    leaveFilter();
    socket.close();
  };
}

export function keepConnected(): void {
  effect(() => {
    void signIns.value;
    connection.value = 'connecting';
    loaded.value = false;
    return token.value ? connect(token.value) : undefined;
  });
}
