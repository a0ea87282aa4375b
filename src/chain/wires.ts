import type { Transform } from 'node:stream';
import { type BodySink, noop, RequestBody } from '../http/body.ts';
import { through } from '../http/sinks.ts';
import type { WireKind } from './api.ts';
import type { Owned } from './context.ts';

export const WIRE_KINDS: WireKind[] = ['request', 'response', 'client-messages', 'origin-messages'];

interface Wire extends Owned<() => Transform | undefined> {
  carrying: WireKind;
}

/** The streams that helpers put on an exchange's wire, to pace or copy its bytes. */
export class Wires {
  #wires: Wire[] | undefined;

  add(wire: Wire): void {
    this.#wires = [...(this.#wires ?? []), wire];
  }

  /** The streams for one kind of bytes, in the order in which those pass. The caller destroys them. */
  open(carrying: WireKind): Transform[] {
    const streams: Transform[] = [];
    for (const wire of this.#wires ?? []) {
      if (wire.carrying !== carrying) continue;
      const fail = (error: unknown): void => wire.context.report(error, 'fail');
      try {
        const stream = wire.context.enter(wire.value);
        if (stream) streams.push(stream.on('error', fail));
      } catch (error) {
        fail(error);
      }
    }
    return streams;
  }

  /** The request's body as it comes out of its streams. */
  carry(body: RequestBody): RequestBody {
    const streams = this.open('request');
    if (streams.length === 0) return body;
    const exit: BodySink = {
      onDrain: noop,
      write: (chunk) => carried.add(chunk),
      end: (trailers) => carried.finish(trailers),
    };
    const carried = new RequestBody(() => exit.onDrain());
    const entry = streams.reduceRight((target, stream) => through(stream, target), exit);
    entry.onDrain = () => body.resume();
    body.on('data', (chunk: Buffer) => entry.write(chunk) || body.pause());
    body.on('end', () => entry.end(body.trailers));
    body.on('close', () => body.readableEnded || carried.destroy());
    carried.on('close', () => {
      for (const stream of streams) stream.destroy();
      body.resume();
    });
    return carried;
  }
}
