import { ExplainedError } from '../../http/explained-error.ts';
import { type Destination, hostAndPort } from '../../http/hosts.ts';
import { MalformedMessage } from '../../http/message.ts';
import { asError, codeOf } from '../../text/errors.ts';

type Explanation = [
  codes: RegExp,
  cause: (origin: string, host: string, detail: string) => string,
  remedy: (host: string) => string,
];

const orInsecure = (host: string): string => `or skip the check with --insecure ${host}.`;

const EXPLANATIONS: Explanation[] = [
  [
    /^(ENOTFOUND|EAI_\w+|ENODATA)$/,
    (_, host) => `DNS has no address for ${host}.`,
    (host) =>
      `Check the name and the network, or give an address with --resolve ${host}=ADDRESS. Behind a company proxy, use --upstream-proxy.`,
  ],
  [
    /^ECONNREFUSED$/,
    (origin) => `${origin} refused the connection.`,
    (host) =>
      `Check that the server is running on that port, or send the host elsewhere with --resolve ${host}=ADDRESS.`,
  ],
  [
    /^E(HOST|NET)(UNREACH|DOWN)$|^EADDRNOTAVAIL$/,
    (origin) => `There is no route to ${origin}.`,
    () => 'Check the network or VPN. Behind a company proxy, use --upstream-proxy.',
  ],
  [
    /^ETIMEDOUT$/,
    (origin) => `The connection to ${origin} timed out.`,
    () =>
      'Check the network and any firewall, or allow longer with --connect-timeout. Behind a company proxy, use --upstream-proxy.',
  ],
  [
    /^E[MN]FILE$/,
    (origin) => `Mumpsimus has run out of file descriptors, and cannot connect to ${origin}.`,
    () => 'Raise the limit with "ulimit -n", or bound the pool with --max-connections-per-host.',
  ],
  [
    /^CERT_HAS_EXPIRED$/,
    (origin) => `The certificate of ${origin} has expired.`,
    (host) => `Renew it, check this machine's clock, ${orInsecure(host)}`,
  ],
  [
    /^CERT_NOT_YET_VALID$/,
    (origin) => `The certificate of ${origin} is not yet valid.`,
    (host) => `Check this machine's clock, ${orInsecure(host)}`,
  ],
  [
    /^(ERR_TLS_CERT_ALTNAME_\w+|HOSTNAME_MISMATCH)$/,
    (origin, _, detail) => `The certificate of ${origin} is for another name. ${detail}`,
    (host) => `Use a name that it covers, ${orInsecure(host)}`,
  ],
  [
    /^DEPTH_ZERO_SELF_SIGNED_CERT$/,
    (origin) => `The certificate of ${origin} is self-signed, and is not trusted.`,
    (host) => `Trust it with --upstream-ca FILE, ${orInsecure(host)}`,
  ],
  [
    /^(SELF_SIGNED_CERT_IN_CHAIN|UNABLE_TO_(GET_ISSUER_CERT\w*|VERIFY_LEAF_SIGNATURE)|CERT_UNTRUSTED)$/,
    (origin) => `The certificate of ${origin} comes from an issuer that is not trusted, or lacks its intermediate.`,
    (host) => `Trust the issuer with --upstream-ca FILE, ${orInsecure(host)}`,
  ],
  [
    /^ERR_SSL_\w*ALERT_(CERTIFICATE_\w+|BAD_CERTIFICATE|UNKNOWN_CA)$/,
    (origin) => `${origin} asks for a client certificate, and got none that it accepts.`,
    (host) => `Give one with --client-cert ${host}=FILE, or let the client present its own with --passthrough ${host}.`,
  ],
  [
    /^CERT_|^(INVALID_(CA|PURPOSE)|PATH_LENGTH_EXCEEDED|UNSPECIFIED|ERROR_IN_CERT_\w+|UNABLE_TO_DE\w+)$/,
    (origin, _, detail) => `The certificate of ${origin} is not valid: ${detail}.`,
    (host) => `Fix it, ${orInsecure(host)}`,
  ],
  [
    /^ERR_SSL_(WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG)$/,
    (origin) => `${origin} does not speak TLS.`,
    () => 'Use http:// for that port.',
  ],
  [
    /^ERR_SSL_|^EPROTO$/,
    (origin, _, detail) => `TLS with ${origin} failed: ${detail}.`,
    (host) =>
      `If it needs a client certificate, give one with --client-cert ${host}=FILE. To leave TLS to the client, use --passthrough ${host}.`,
  ],
  [
    /^(ECONNRESET|EPIPE|ECONNABORTED)$/,
    (origin) => `${origin} closed the connection before its response was complete.`,
    () => "Look at the server's log, and try again. If the URL says http:// and the port expects TLS, use https://.",
  ],
];

/** Says why an origin gave no whole response, and which option fixes that. */
export function explain(thrown: unknown, { host, port }: Destination): ExplainedError {
  if (thrown instanceof ExplainedError) return thrown;
  const origin = hostAndPort(host, port);
  if (thrown instanceof MalformedMessage) {
    const remedy =
      thrown.status === 431 ? 'Raise the limit with --max-header-size.' : 'Check that the port serves HTTP.';
    return new ExplainedError(
      502,
      'BAD_RESPONSE',
      `The response of ${origin} cannot be read. ${thrown.message}.`,
      remedy,
    );
  }
  // Of a host's several addresses, one that refused says the most.
  const errors: unknown[] = thrown instanceof AggregateError ? thrown.errors : [thrown];
  const error: Error & { reason?: string } = asError(
    errors.find((each) => codeOf(each) === 'ECONNREFUSED') ?? errors[0],
  );
  const code = codeOf(error) ?? 'ORIGIN_ERROR';
  const known = EXPLANATIONS.find(([codes]) => codes.test(code));
  if (!known) return new ExplainedError(502, code, `The exchange with ${origin} failed: ${error.message}.`);
  const [, cause, remedy] = known;
  return new ExplainedError(
    code === 'ETIMEDOUT' ? 504 : 502,
    code,
    cause(origin, host, error.reason ?? error.message),
    remedy(host),
  );
}

/** An error with a system error's code, which `explain` knows. */
export function systemError(code: string, message: string): Error {
  return Object.assign(new Error(message), { code });
}
