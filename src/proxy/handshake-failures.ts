// Why a client's TLS handshake failed, and what fixes that cause.
import { codeOf } from '../text/errors.ts';
import type { Failure } from '../traffic/record.ts';

/** An error of OpenSSL's has a reason. */
export type TlsError = Error & { reason?: string };

export const REJECTED = 'CLIENT_REJECTED_CERTIFICATE';
const FAILED = 'CLIENT_TLS_FAILED';
const TRUST = `Have it trust the proxy's CA (see "mumpsimus ca")`;

/** By OpenSSL's code. Each remedy is followed by the offer of --passthrough. */
const REJECTIONS: [codes: RegExp, cause: string, remedy: string][] = [
  [
    /CERTIFICATE_EXPIRED/,
    "takes the proxy's certificate as expired or not yet valid",
    "Set the client's clock and this machine's right",
  ],
  [/UNKNOWN_CA/, "does not know the CA of the proxy's certificate", TRUST],
  [
    /ALERT_DECRYPT_ERROR/,
    "could not verify a signature of the proxy's",
    `It may trust another CA of the same name. Replace that with the proxy's (see "mumpsimus ca")`,
  ],
  [
    /CERTIFICATE/,
    "rejected the proxy's certificate",
    `${TRUST}. If it does, it probably pins the origin's certificate: turn that off`,
  ],
  // OpenSSL's clients refuse a certificate before they have switched keys, and so their alert cannot be read.
  [/BAD_RECORD_MAC/, 'broke off, as some do when they reject a certificate,', TRUST],
];
const MISMATCHES: typeof REJECTIONS = [
  [
    /UNSUPPORTED_PROTOCOL|VERSION_TOO_LOW|PROTOCOL_VERSION|WRONG_SSL_VERSION/,
    'speaks no TLS version that the proxy offers',
    'Allow TLS 1.0 and 1.1 with --insecure HOST',
  ],
  [
    /INAPPROPRIATE_FALLBACK/,
    'fell back to an older TLS version after a failure',
    'Look at the failure before this one',
  ],
  [/NO_SHARED_CIPHER/, 'shares no cipher with the proxy', 'Let it use AES or ChaCha20'],
  [
    /SIGNATURE_ALGORITHM|SIGALG/,
    'shares no signature algorithm with the proxy',
    'Let it accept ECDSA or RSA with SHA-256',
  ],
  [/KEY_SHARE|SHARED_GROUPS|SUITABLE_GROUPS|CURVE/, 'shares no curve with the proxy', 'Let it use X25519 or P-256'],
  [/NO_APPLICATION_PROTOCOL/, 'asks for a protocol other than HTTP', 'Let it offer http/1.1'],
];

/** `late`: it ran past `--head-timeout`. `lacksCaAlgorithm`: the client can use only RSA, and the CA has an EC key. */
export function handshakeFailure(
  host: string,
  error: TlsError | undefined,
  { late, lacksCaAlgorithm }: { late: boolean; lacksCaAlgorithm: boolean },
): Failure {
  const failure = (code: string, message: string, remedy: string): Failure => {
    const needsRsa = code === REJECTED && lacksCaAlgorithm;
    const rsa = needsRsa ? ' This client takes only RSA, so it may also need a CA with an RSA key in certs/.' : '';
    return { code, message, remedy: `${remedy}, or leave this host encrypted with --passthrough ${host}.${rsa}` };
  };
  if (late) {
    const message = `The client did not finish the TLS handshake for ${host} in time.`;
    return failure('CLIENT_TIMEOUT', message, 'Check its network, allow longer with --head-timeout');
  }
  if (!error?.reason) {
    const message = `The client left during the TLS handshake for ${host}, as some do when they reject a certificate.`;
    return failure(REJECTED, message, TRUST);
  }
  const known = [...REJECTIONS, ...MISMATCHES].find(([codes]) => codes.test(codeOf(error) ?? ''));
  if (!known) {
    const message = `TLS with the client failed for ${host}: ${error.reason}.`;
    return failure(FAILED, message, "Check the client's TLS settings");
  }
  const [, cause, remedy] = known;
  const message = `The client ${cause} for ${host} (${error.reason}).`;
  return failure(REJECTIONS.includes(known) ? REJECTED : FAILED, message, remedy.replace('HOST', host));
}
