import type { Duplex, Transform } from 'node:stream';
import { finished } from 'node:stream/promises';
import { tokensOf } from '../../http/headers.ts';
import { asError } from '../../text/errors.ts';
import { drained } from '../../text/turns.ts';
import { Editing, type Editor } from '../editing.ts';
import { CLOSED, type Injection, type Injector } from '../injection.ts';
import { WebSocketRelay, type WebSocketRelayOptions } from './relay.ts';

export interface RelayOptions extends Pick<WebSocketRelayOptions, 'maxMessage' | 'maxRecorded' | 'record' | 'note'> {
  /** Sec-WebSocket-Extensions of the 101 response. */
  extensions: string | undefined;
  editors: Editor[];
  /** Is given the way to send a message of the user's own. */
  onInjector?(injector: Injector): void;
  /** Opens the streams through which one side's bytes go on, such as those that pace them. */
  wires?: ((from: 'client' | 'origin') => Transform[]) | undefined;
}

interface Pump {
  passedOn: Promise<void>;
  inject(data: Injection['data']): boolean;
}

function compressionOf(
  extensions: string | undefined,
  sender: 'client' | 'server',
): WebSocketRelayOptions['compression'] {
  for (const extension of tokensOf(extensions)) {
    const [name, ...parameters] = extension.split(';').map((part) => part.trim());
    if (name === 'permessage-deflate') return { keepsContext: !parameters.includes(`${sender}_no_context_takeover`) };
  }
  return undefined;
}

/**
 * Feeds a direction one chunk at a time. `passedOn` resolves once the source has closed, and all that it said is passed
 * on. `inject` says whether the direction is still open.
 */
function pump(source: Duplex, sink: Duplex, direction: WebSocketRelay): Pump {
  let work = Promise.resolve();
  const queue = (step: () => Promise<unknown>): void => {
    work = work.then(step).then(
      () => {},
      (error) => void source.destroy(asError(error)),
    );
  };
  source.on('data', (chunk: Buffer) => {
    source.pause();
    queue(() => direction.take(chunk).then(() => source.resume()));
  });
  const end = (): void => queue(() => direction.end().then(() => sink.end()));
  if (source.readableEnded) end();
  else source.once('end', end).resume();
  return {
    passedOn: new Promise((resolve) => source.once('close', () => resolve(work))),
    inject(data) {
      const isOpen = direction.takesMore && sink.writable;
      if (isOpen) queue(() => direction.inject(data));
      return isOpen;
    },
  };
}

/**
 * Moves a WebSocket's bytes both ways with backpressure, passes each side's end on, and records the messages.
 * Without editors the bytes pass exactly as they are. Errors and closing are the caller's, who should wait for the
 * result before closing the other socket: it resolves once one has closed and all that it said is passed on.
 */
export function relayWebSocket(client: Duplex, origin: Duplex, options: RelayOptions): Promise<void> {
  const editing = options.editors.length > 0 ? new Editing(options.editors) : undefined;
  const pumps: Partial<Record<Injection['to'], Pump>> = {};
  options.onInjector?.(({ to, data, event, id }) => {
    if (event !== undefined || id !== undefined) return 'A WebSocket message has no event or id.';
    return pumps[to === 'client' ? 'origin' : 'client']?.inject(data) ? undefined : CLOSED;
  });
  const relay = async (from: 'client' | 'origin', source: Duplex, peer: Duplex): Promise<void> => {
    const wires = options.wires?.(from) ?? [];
    const sink = wires.reduceRight<Duplex>((target, wire) => {
      wire.pipe(target);
      peer.once('close', () => wire.destroy());
      return wire;
    }, peer);
    const compression = compressionOf(options.extensions, from === 'client' ? 'client' : 'server');
    const send = (bytes: Buffer): Promise<void> | undefined =>
      bytes.length === 0 || !sink.writable || sink.write(bytes) ? undefined : drained(sink);
    pumps[from] = pump(source, sink, new WebSocketRelay({ ...options, from, compression, editing, send }));
    await pumps[from].passedOn;
    const last = wires.at(-1);
    if (last && source.readableEnded) await finished(last).catch(() => {});
  };
  return Promise.race([relay('client', client, origin), relay('origin', origin, client)]);
}
