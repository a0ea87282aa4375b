// Why a client's TLS handshake failed, and what fixes that cause.
import { codeOf } from '../text/errors.ts';
import type { Failure } from '../traffic/record.ts';

/** What is known of a handshake that did not finish. */
export interface FailedHandshake {
  host: string;
  /** OpenSSL's, where there was one. */
  error: (Error & { reason?: string }) | undefined;
  /** It ran past `--head-timeout`. */
  late: boolean;
  /** The client can use only RSA, and the CA signs with an EC key. */
  lacksCaAlgorithm: boolean;
}

const REJECTED = 'CLIENT_REJECTED_CERTIFICATE';
const FAILED = 'CLIENT_TLS_FAILED';
const TRUST = `Have it trust the proxy's CA (see "mumpsimus ca")`;

/** By OpenSSL's code. Each remedy is followed by the offer of --passthrough. */
const CAUSES: [codes: RegExp, code: string, cause: string, remedy: (host: string) => string][] = [
  [
    /CERTIFICATE_EXPIRED/,
    REJECTED,
    "The client takes the proxy's certificate as expired or not yet valid",
    () => "Set the client's clock and this machine's right",
  ],
  [/UNKNOWN_CA/, REJECTED, "The client does not know the CA of the proxy's certificate", () => TRUST],
  [
    /ALERT_DECRYPT_ERROR/,
    REJECTED,
    "The client could not verify a signature of the proxy's",
    () => `It may trust another CA of the same name. Replace that with the proxy's (see "mumpsimus ca")`,
  ],
  [
    /CERTIFICATE/,
    REJECTED,
    "The client rejected the proxy's certificate",
    () => `${TRUST}. If it does, it probably pins the origin's certificate: turn that off`,
  ],
  [
    /UNSUPPORTED_PROTOCOL|VERSION_TOO_LOW|PROTOCOL_VERSION|WRONG_SSL_VERSION/,
    FAILED,
    'The client speaks no TLS version that the proxy offers',
    (host) => `Allow TLS 1.0 and 1.1 with --insecure ${host}`,
  ],
  [
    /INAPPROPRIATE_FALLBACK/,
    FAILED,
    'The client fell back to an older TLS version after a failure',
    () => 'Look at the failure before this one',
  ],
  [/NO_SHARED_CIPHER/, FAILED, 'The client shares no cipher with the proxy', () => 'Let it use AES or ChaCha20'],
  [
    /SIGNATURE_ALGORITHM|SIGALG/,
    FAILED,
    'The client shares no signature algorithm with the proxy',
    () => 'Let it accept ECDSA or RSA with SHA-256',
  ],
  [
    /KEY_SHARE|SHARED_GROUPS|SUITABLE_GROUPS|CURVE/,
    FAILED,
    'The client shares no curve with the proxy',
    () => 'Let it use X25519 or P-256',
  ],
  [/NO_APPLICATION_PROTOCOL/, FAILED, 'The client asks for a protocol other than HTTP', () => 'Let it offer http/1.1'],
  // OpenSSL's clients refuse a certificate before they have switched keys, and so their alert cannot be read.
  [/BAD_RECORD_MAC/, REJECTED, 'The client broke off, as some do when they reject a certificate,', () => TRUST],
];

function diagnose({ host, error, late }: FailedHandshake): [code: string, message: string, remedy: string] {
  if (late) {
    const message = `The client did not finish the TLS handshake for ${host} in time.`;
    return ['CLIENT_TIMEOUT', message, 'Check its network, allow longer with --head-timeout'];
  }
  if (!error?.reason) {
    const message = `The client left during the TLS handshake for ${host}, as some do when they reject a certificate.`;
    return [REJECTED, message, TRUST];
  }
  const known = CAUSES.find(([codes]) => codes.test(codeOf(error) ?? ''));
  if (!known)
    return [FAILED, `TLS with the client failed for ${host}: ${error.reason}.`, "Check the client's TLS settings"];
  const [, code, cause, remedy] = known;
  return [code, `${cause} for ${host} (${error.reason}).`, remedy(host)];
}

export function handshakeFailure(handshake: FailedHandshake): Failure {
  const [code, message, remedy] = diagnose(handshake);
  const rsa =
    code === REJECTED && handshake.lacksCaAlgorithm
      ? ' This client takes only RSA, so it may also need a CA with an RSA key in certs/.'
      : '';
  return {
    code,
    message,
    remedy: `${remedy}, or leave this host encrypted with --passthrough ${handshake.host}.${rsa}`,
  };
}
