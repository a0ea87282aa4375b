import { type Head, latin1Bytes, nameOf } from './head.ts';
import { editHead } from './head-edit.ts';
import type { Outlets } from './outlets.ts';
import type { Piece } from './reader.ts';
import { CommandFailure } from './shell.ts';

export interface HeadersOptions {
  command: string;
  maxHeaderSize: number;
}

async function edited(original: Head, outlets: Outlets, { command, maxHeaderSize }: HeadersOptions): Promise<Head> {
  try {
    const { head, note } = await editHead(command, original, { limit: maxHeaderSize });
    if (note) await outlets.note(`${nameOf(original)}: ${note}`);
    return head;
  } catch (error) {
    if (!(error instanceof CommandFailure)) throw error;
    await outlets.fail(`${nameOf(original)} passes unchanged: ${error.message}`);
    return original;
  }
}

export async function headersFilter(
  pieces: AsyncIterable<Piece>,
  outlets: Outlets,
  options: HeadersOptions,
): Promise<void> {
  for await (const piece of pieces) {
    if (piece.kind === 'head') await outlets.pass(latin1Bytes((await edited(piece.head, outlets, options)).text));
    else if (piece.raw) await outlets.pass(piece.raw);
  }
}
