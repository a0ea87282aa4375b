import path from 'node:path';
import type { Middleware } from '../../chain/types.ts';
import { readOptionFile } from './option-file.ts';

export async function loadReplay(file: string): Promise<Middleware> {
  const bytes = readOptionFile('--replay', file);
  const [{ readHar }, { replay }] = await Promise.all([import('../../har/import.ts'), import('../../har/replay.ts')]);
  return replay(readHar(bytes, file), path.basename(file));
}
