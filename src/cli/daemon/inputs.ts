// The files that options name. The engine takes their content, and knows nothing of the disk.
import { X509Certificate } from 'node:crypto';
import type { ProxyOptions } from '../../http/options.ts';
import { UsageError } from '../../text/errors.ts';
import { decodeTextFile } from '../../text/saved-text.ts';
import { pemBlocks } from '../../tls/pem.ts';
import type { Settings } from '../options/settings.ts';
import { readOptionFile } from './option-file.ts';

/** Windows exports certificates as DER unless it is told otherwise. */
function readCertificates(file: string): string {
  const bytes = readOptionFile('--upstream-ca', file);
  try {
    return pemBlocks(decodeTextFile(bytes), 'CERTIFICATE').join('') || new X509Certificate(bytes).toString();
  } catch {
    throw new UsageError(`--upstream-ca needs certificates in PEM or DER form, and ${file} holds none.`);
  }
}

function readIdentity(file: string): string {
  const text = decodeTextFile(readOptionFile('--client-cert', file));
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
