import type { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { isIP, type Socket } from 'node:net';
import tls, { type SecureContext, type TLSSocket } from 'node:tls';
import { isWeak } from '../../tls/certificates.ts';
import { closeWhenDamaged } from '../../tls/damage.ts';
import type { TlsFacts } from '../../traffic/record.ts';
import { noop } from '../../transport/body.ts';
import { systemError } from './failures.ts';
import { logKeys, tlsFactsOf } from './tls-facts.ts';

const MAX_CHAIN = 10;

export interface TlsSettings {
  secureContext: SecureContext;
  /** The origin's certificate is not verified. */
  insecure: boolean;
  /** The context is at security level 0 for the sake of our own certificate, so OpenSSL accepts a weak one too. */
  levelZero: boolean;
}

export interface Secured {
  socket: TLSSocket;
  facts: TlsFacts;
}

function chainAsSent(leaf: X509Certificate | undefined): X509Certificate[] {
  const chain: X509Certificate[] = [];
  for (let each = leaf; each && chain.length < MAX_CHAIN; each = each.issuerCertificate) chain.push(each);
  return chain;
}

/**
 * Speaks TLS as a client on a socket. When this rejects, the socket is destroyed and has carried no data. The error
 * for a certificate that is refused has its `chain`, leaf first.
 */
export async function handshake(
  socket: Socket,
  host: string,
  protocols: string[],
  { secureContext, insecure, levelZero }: TlsSettings,
  signal: AbortSignal,
): Promise<Secured> {
  const servername = isIP(host) ? undefined : host;
  const secure = tls.connect({
    socket,
    host,
    servername,
    ALPNProtocols: protocols,
    secureContext,
    minDHSize: insecure ? 512 : 1024,
    // Node still verifies. The verdict is acted on below, where the refused certificate can still be read.
    rejectUnauthorized: false,
  });
  logKeys(secure.on('error', noop));
  try {
    await once(secure, 'secureConnect', { signal });
    // Node 20 hands this out only once.
    const leaf = secure.getPeerX509Certificate();
    if (!insecure && !secure.authorized) {
      const code = String(secure.authorizationError);
      const mismatch = leaf && code.includes('ALTNAME') && tls.checkServerIdentity(host, leaf.toLegacyObject());
      const failure = mismatch || systemError(code, code.toLowerCase().replaceAll('_', ' '));
      throw Object.assign(failure, { chain: chainAsSent(leaf) });
    }
    // Node has no code of its own for what OpenSSL finds too weak at level 1.
    if (!insecure && levelZero && chainAsSent(leaf).some(isWeak)) throw systemError('UNSPECIFIED', 'too weak');
    closeWhenDamaged(secure);
    return { socket: secure, facts: tlsFactsOf(secure, servername, leaf) };
  } catch (error) {
    secure.destroy();
    throw error;
  }
}
