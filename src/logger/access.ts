import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { TOKEN_PROTOCOL_PREFIX } from './protocol.ts';
import { Refusal } from './reply.ts';

const OWN_AUTHORITY = /^(?:localhost|127\.0\.0\.1|\[::1\])(?::(\d{1,5}))?$/i;

/** The port of an authority that names this machine. Any port will do, since `ssh -L` may forward another. */
function ownPort(authority = ''): string | undefined {
  const match = OWN_AUTHORITY.exec(authority);
  return match ? (match[1] ?? '80') : undefined;
}

/** Keeps out a page whose DNS name has been pointed at loopback. */
export function checkHost(req: IncomingMessage): void {
  if (!ownPort(req.headers.host)) throw new Refusal(403, 'The web logger answers only as localhost or 127.0.0.1.');
}

/** Keeps out other pages, also those on another port of this machine. Programs send no Origin. */
function checkOrigin(req: IncomingMessage): void {
  const { origin, host } = req.headers;
  if (origin === undefined) return;
  if (origin.startsWith('http://') && ownPort(origin.slice('http://'.length)) === ownPort(host)) return;
  throw new Refusal(403, "Only the web logger's own page may call its API from a browser.");
}

function offeredToken({ headers }: IncomingMessage): string | undefined {
  const bearer = /^bearer +(.+)$/i.exec(headers.authorization ?? '')?.[1];
  const protocols = headers['sec-websocket-protocol']?.split(',').map((each) => each.trim());
  const hex = protocols?.find((each) => each.startsWith(TOKEN_PROTOCOL_PREFIX))?.slice(TOKEN_PROTOCOL_PREFIX.length);
  return bearer ?? (hex && Buffer.from(hex, 'hex').toString());
}

/** For the API and the stream, which hold the traffic. */
export function checkCaller(req: IncomingMessage, token: string): void {
  checkOrigin(req);
  const digest = (text: string): Buffer => createHash('sha256').update(text).digest();
  const offered = offeredToken(req);
  if (offered && timingSafeEqual(digest(offered), digest(token))) return;
  const fault = offered ? 'The token is wrong' : 'A token is needed';
  throw new Refusal(401, `${fault}. Send "Authorization: Bearer TOKEN", with the text of logger.token in the home.`, {
    'www-authenticate': 'Bearer',
  });
}
