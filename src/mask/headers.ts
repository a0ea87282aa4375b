// Masks cookies, credentials, and whatever other headers hold of secrets.

import { splitCookie } from '../formats/cookies.ts';
import type { RawHeaders } from '../http/headers.ts';
import { isStandIn } from './marks.ts';
import { isSecretName, looksRandom, SCHEME } from './names.ts';
import { hide, maskText, type Pass } from './text.ts';

const CREDENTIAL =
  /(?:^|[-_])(?:auth(?:orization|entication)?|(?:api|access|subscription|functions)[-_]?key|[a-z]{0,24}token|secret|password|signature|jwt|assertion|dpop|session(?:[-_]?id)?|[cx]srf|t?otp|wp-nonce)(?:$|[-_])/;
/** As in `X-Auth-Method` and `Token-Type`, which tell of a credential and hold none. */
const ABOUT_CREDENTIAL =
  /[-_](?:method|type|status|mode|scheme|provider|alg(?:orithm)?|version|scopes?|expir(?:es|y|ed|ation)|ttl|timeout|required|enabled)$/;
const KEY = /(?<!^sec-websocket|cache|surrogate)[-_]key$/;
/** A replay needs these as they are, and they hold no secret. */
const STRUCTURAL = /^(?:host|origin|content-(?:type|length|encoding|range)|range|access-control-.*)$/;
/** These name no secret, and are most of all headers. They are searched only for secrets that are known. */
const ROUTINE = /^(?:accept.*|sec-(?:ch|fetch)-.*|user-agent|date|server|vary|connection|cache-control|last-modified)$/;
const URL_HEADER = /^(?:referer|location|content-location|x-original-url)$/;
/** As in `bearer.TOKEN`, or `access_token, TOKEN`. */
const PROTOCOL_LEAD = /^(?:.{0,64}[._-])?(?:bearer|token|auth|authorization|jwt|api-?key)[._-](?=.{12})/i;

export function maskUrl(url: string, pass: Pass): string {
  const [start = '', scheme = '', login, host = ''] = /^(\w+:\/\/)(?:([^/?#]*)@)?([^/?#]*)/.exec(url) ?? [];
  const masked = login ? `${hide(login, pass, { name: 'password', place: 'url' })}@` : '';
  return scheme + masked + host + maskText(url.slice(start.length), 'form', pass);
}

function maskCookie(pair: string, pass: Pass): string {
  const { name, value } = splitCookie(pair);
  const secret = value.replace(/^"(.*)"$/, '$1');
  if (secret === '') return pair;
  if (value.length >= 6) pass.cookie?.(`${name}=${value}`);
  const at = pair.lastIndexOf(secret);
  const standIn = hide(secret, pass, { name: name.toLowerCase(), place: 'cookie' });
  return pair.slice(0, at) + standIn + pair.slice(at + secret.length);
}

function maskCredentials(name: string, value: string, pass: Pass): string {
  const scheme = SCHEME.exec(value)?.[0] ?? '';
  const secret = value.slice(scheme.length);
  let user: string | undefined;
  if (/^basic/i.test(scheme) && !isStandIn(secret)) {
    const login = Buffer.from(secret, 'base64').toString('latin1');
    user = login.slice(0, login.indexOf(':') + 1);
    pass.related?.(login, true);
    pass.related?.(login.slice(user.length));
  }
  return scheme + hide(secret, pass, { name, place: 'header', user }, true);
}

/** A browser cannot add a header to a WebSocket, so apps offer their token as a subprotocol. */
function maskProtocols(value: string, pass: Pass): string {
  let previous = '';
  const mask = (secret: string): string => hide(secret, pass, { name: 'sec-websocket-protocol', place: 'url' });
  return value.replace(/[^,\s]+/g, (protocol) => {
    const followsName = isSecretName(previous);
    previous = protocol;
    if (followsName) return mask(protocol);
    const masked = maskText(protocol, 'data', pass);
    if (masked !== protocol) return masked;
    const withoutRandom = protocol.replace(/[\w%+/=~-]{16,}/g, (run) => (looksRandom(run) ? mask(run) : run));
    const lead = withoutRandom === protocol && !isSecretName(protocol) && PROTOCOL_LEAD.exec(protocol)?.[0];
    return lead ? lead + mask(protocol.slice(lead.length)) : withoutRandom;
  });
}

function maskHeader(name: string, value: string, pass: Pass): string {
  if (value === '' || STRUCTURAL.test(name) || (pass.found && !pass.known && ROUTINE.test(name))) return value;
  if (name === 'cookie') return value.replace(/[^;]+/g, (pair) => maskCookie(pair, pass));
  if (name === 'set-cookie') return value.replace(/^[^;]+/, (pair) => maskCookie(pair, pass));
  if (name === 'sec-websocket-protocol') return maskProtocols(value, pass);
  if (URL_HEADER.test(name)) return maskUrl(value, pass);
  if (CREDENTIAL.test(name) && !ABOUT_CREDENTIAL.test(name)) return maskCredentials(name, value, pass);
  if (!KEY.test(name) && !isSecretName(name)) return maskText(value, 'data', pass);
  return hide(value, pass, { name, place: 'header' });
}

export function maskHeaders(headers: RawHeaders, pass: Pass): RawHeaders {
  return headers.map((text, i) => (i % 2 ? maskHeader((headers[i - 1] as string).toLowerCase(), text, pass) : text));
}
