import { isUtf8 } from 'node:buffer';
import { takeTurns } from '../../text/turns.ts';
import { formatSize } from '../../text/units.ts';
import { CappedBuffer } from '../capped-buffer.ts';
import type { Editing } from '../editing.ts';
import type { Message } from '../message.ts';
import { type SeenMessage, seenClose, seenData } from '../recorded.ts';
import { FrameReader, makeFrame, OPCODE, type Piece, unmasked } from './frames.ts';
import { CannotInflate, Inflater } from './inflater.ts';

export interface WebSocketRelayOptions {
  /** The most bytes of a message that are held for the editors. */
  maxMessage: number;
  maxRecorded: number;
  record(message: SeenMessage): void;
  note(text: string): void;
  from: Message['from'];
  /** Set where permessage-deflate is in use. */
  compression: { keepsContext: boolean } | undefined;
  editing: Editing | undefined;
  /** Returns a promise while the receiver is behind. */
  send(bytes: Buffer): Promise<void> | undefined;
}

/** A data message on its way. */
interface Passing {
  /** Of the next frame that is made for it. */
  opcode: number;
  isText: boolean;
  compressed: boolean;
  payload: CappedBuffer;
  /** Its frames as they came, while it waits for the editors. */
  held: CappedBuffer | undefined;
  /** It leaves in frames of ours, without compression. */
  reframed: boolean;
}

/** Room for the headers of a held message's frames, and for data that grew by being compressed. */
const FRAMING_ALLOWANCE = 1024 * 1024;

/** One direction of a WebSocket: it records each message, and holds it only if there are editors. */
export class WebSocketRelay {
  readonly #options: WebSocketRelayOptions;
  readonly #reader: FrameReader;
  readonly #inflater: Inflater;
  #message: Passing | undefined;
  #control: Piece[] = [];
  #reading = true;
  #closing = false;
  /** The user's own messages, which wait for the end of the one that is passing. */
  readonly #injected: Message['data'][] = [];
  #notedSize = false;
  /** The receiver has missed a compressed message, and so cannot read the later ones that refer back to it. */
  #contextLost = false;

  constructor(options: WebSocketRelayOptions) {
    this.#options = options;
    this.#reader = new FrameReader(options.compression !== undefined);
    this.#inflater = new Inflater(options.compression?.keepsContext ?? false);
  }

  /** Call it again only when the last call has resolved. */
  async take(chunk: Buffer): Promise<void> {
    const { editing, send } = this.#options;
    if (!this.#reading) return send(chunk);
    for (const piece of this.#reader.read(chunk)) {
      // One read can hold thousands of messages.
      await takeTurns();
      if (this.#reading && 'fault' in piece) await this.#giveUp(piece.fault);
      if (!this.#reading || 'fault' in piece) await this.#forward(piece.raw);
      else if (piece.frame.opcode >= OPCODE.close) await this.#takeControl(piece);
      else await this.#takeData(piece);
    }
    // Sending last keeps a message on the record ahead of its answer.
    if (!editing) await send(chunk);
    else if (!this.#reading) await send(this.#reader.rest);
    if (this.#injected.length > 0) await this.inject();
  }

  /** Whether the receiver could still read a message that is put between the sender's. */
  get takesMore(): boolean {
    return this.#reading && !this.#closing;
  }

  /** Sends `data`, and those that wait, unless a frame or a message is under way. Call it between calls of `take`. */
  async inject(data?: Message['data']): Promise<void> {
    const { from, maxRecorded, record } = this.#options;
    if (data !== undefined) this.#injected.push(data);
    if (!this.takesMore || this.#message || this.#control.length > 0 || this.#reader.rest.length > 0) return;
    for (const each of this.#injected.splice(0)) {
      const [isText, bytes] = [typeof each === 'string', Buffer.from(each)];
      record({ ...seenData(from, isText, bytes, bytes.length, maxRecorded), injected: true });
      await this.#sendFrame(isText ? OPCODE.text : OPCODE.binary, bytes, true);
    }
  }

  /** Passes on what a sender that stopped in mid-frame has left behind. */
  async end(): Promise<void> {
    if (!this.#reading) return;
    if (this.#message) await this.#release(this.#message);
    await this.#forward(Buffer.concat([...this.#control.map(({ raw }) => raw), this.#reader.rest]));
  }

  /** Without editors, `take` sends each chunk whole. */
  #forward(raw: Buffer): Promise<void> | undefined {
    return this.#options.editing ? this.#options.send(raw) : undefined;
  }

  #sendFrame(opcode: number, payload: Buffer, fin: boolean): Promise<void> | undefined {
    return this.#options.send(makeFrame(payload, { opcode, fin, mask: this.#options.from === 'client' }));
  }

  #sendFragment(message: Passing, payload: Buffer, fin = false): Promise<void> | undefined {
    const { opcode } = message;
    message.opcode = OPCODE.continuation;
    return this.#sendFrame(opcode, payload, fin);
  }

  async #takeControl(piece: Piece): Promise<void> {
    this.#control.push(piece);
    if (!piece.last) return;
    const pieces = this.#control.splice(0);
    if (piece.frame.opcode === OPCODE.close) {
      this.#closing = true;
      this.#options.record(seenClose(this.#options.from, Buffer.concat(pieces.map(unmasked))));
    }
    await this.#forward(Buffer.concat(pieces.map(({ raw }) => raw)));
  }

  #begin({ frame: { opcode, compressed } }: Piece): Passing {
    const { editing, maxMessage, maxRecorded } = this.#options;
    return {
      opcode,
      isText: opcode === OPCODE.text,
      compressed,
      payload: new CappedBuffer(editing ? maxMessage : maxRecorded),
      held: editing && new CappedBuffer(maxMessage + FRAMING_ALLOWANCE),
      reframed: compressed && this.#contextLost,
    };
  }

  async #takeData(piece: Piece): Promise<void> {
    this.#message ??= this.#begin(piece);
    const message = this.#message;
    const ends = piece.last && piece.frame.fin;
    if (message.held && !message.held.fits(piece.raw.length)) await this.#letPass(message);
    if (message.held) message.held.add(piece.raw);
    else if (!message.reframed) await this.#forward(piece.raw);
    try {
      if (message.compressed) await this.#inflater.inflate(unmasked(piece), ends, (bytes) => this.#add(message, bytes));
      // Past the limit, bytes are only counted.
      else await this.#add(message, message.payload.truncated ? piece.data : unmasked(piece));
    } catch (error) {
      if (!(error instanceof CannotInflate)) throw error;
      return this.#giveUp(`a message cannot be decompressed: ${error.message}`);
    }
    if (!ends) return;
    this.#message = undefined;
    await this.#finish(message);
  }

  async #add(message: Passing, bytes: Buffer): Promise<void> {
    if (message.held && !message.payload.fits(bytes.length)) await this.#letPass(message);
    message.payload.add(bytes);
    if (message.reframed && !message.held) await this.#sendFragment(message, bytes);
  }

  async #finish(message: Passing): Promise<void> {
    const { from, editing, compression, maxRecorded, record } = this.#options;
    const { isText, payload, held } = message;
    const { bytes } = payload;
    // Text that is not UTF-8 is the receiver's to refuse; an edit would fix it unasked.
    const edited =
      held && (!isText || isUtf8(bytes))
        ? await editing?.apply({ from, type: isText ? 'text' : 'binary', data: isText ? bytes.toString() : bytes })
        : undefined;
    if (edited === undefined) {
      record(seenData(from, isText, bytes, payload.size, maxRecorded));
      if (message.reframed) await this.#sendFragment(message, held ? bytes : Buffer.alloc(0), true);
      else if (held) await this.#forward(held.bytes);
      return;
    }
    if (message.compressed && compression?.keepsContext) this.#contextLost = true;
    if (edited === null) return record({ ...seenData(from, isText, bytes, payload.size, maxRecorded), dropped: true });
    const [nowText, result] = typeof edited === 'string' ? [true, Buffer.from(edited)] : [false, edited];
    const original = seenData(from, nowText, bytes, payload.size, maxRecorded).data;
    record({ ...seenData(from, nowText, result, result.length, maxRecorded), original });
    await this.#sendFrame(nowText ? OPCODE.text : OPCODE.binary, result, true);
  }

  /** Sends what is held of a message; the rest of it follows as it comes. */
  async #release(message: Passing): Promise<void> {
    const { held } = message;
    message.held = undefined;
    if (held) await (message.reframed ? this.#sendFragment(message, message.payload.bytes) : this.#forward(held.bytes));
  }

  #letPass(message: Passing): Promise<void> {
    const { from, maxMessage, note } = this.#options;
    if (!this.#notedSize)
      note(`A message from the ${from} passed unchanged: it is larger than ${formatSize(maxMessage)}`);
    this.#notedSize = true;
    return this.#release(message);
  }

  async #giveUp(fault: string): Promise<void> {
    this.#reading = false;
    this.#options.note(`The ${this.#options.from}'s messages pass unread from here on, because ${fault}`);
    const message = this.#message;
    this.#message = undefined;
    // The frames as they came let the receiver find the fault too.
    if (message?.held) await this.#forward(message.held.bytes);
  }
}
