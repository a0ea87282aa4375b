// The files that options name. The engine takes their content, and knows nothing of the disk.
import { X509Certificate } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import type { Middleware } from '../../chain/types.ts';
import type { ProxyOptions } from '../../http/options.ts';
import { UsageError, UserError } from '../../text/errors.ts';
import { reasonOf } from '../../text/reason.ts';
import { decodeTextFile } from '../../text/saved-text.ts';
import { pemBlocks } from '../../tls/pem.ts';
import type { Settings } from '../options/settings.ts';

function read(flag: string, file: string): Buffer {
  try {
    return fs.readFileSync(file);
  } catch (error) {
    throw new UserError(`Cannot read ${file}, which ${flag} names: ${reasonOf(error)}.`);
  }
}

/** Windows exports certificates as DER unless it is told otherwise. */
function readCertificates(file: string): string {
  const bytes = read('--upstream-ca', file);
  try {
    return pemBlocks(decodeTextFile(bytes), 'CERTIFICATE').join('') || new X509Certificate(bytes).toString();
  } catch {
    throw new UsageError(`--upstream-ca needs certificates in PEM or DER form, and ${file} holds none.`);
  }
}

function readIdentity(file: string): string {
  const text = decodeTextFile(read('--client-cert', file));
  return [...pemBlocks(text, 'CERTIFICATE'), ...pemBlocks(text, 'PRIVATE KEY')].join('');
}

export function proxyOptions(settings: Settings): ProxyOptions {
  const identities = Object.entries(settings.clientCert ?? {}).map(([host, file]) => [host, readIdentity(file)]);
  return {
    ...settings,
    upstreamCa: settings.upstreamCa?.map(readCertificates),
    clientCert: Object.fromEntries(identities),
  };
}

export async function loadReplay(file: string): Promise<Middleware> {
  const bytes = read('--replay', file);
  const [{ readHar }, { replay }] = await Promise.all([import('../../har/import.ts'), import('../../har/replay.ts')]);
  return replay(readHar(bytes, file), path.basename(file));
}
