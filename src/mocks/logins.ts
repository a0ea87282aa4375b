// Which cookies, headers and fields say who is logged in.
import { BROUGHT, ISSUED, OF_USER } from '../mask/marks.ts';

const SESSION = /sess|sid$|auth|token|jwt|user|login|identity|account|remember|cookies$|key$|^id$/i;
/** Cookies and headers of forms, analytics and load balancers, which say nothing of who is logged in. */
export const NO_LOGIN =
  /[cx]srf|forgery|authenticity|^_token$|verification|nonce|idempotency|^_(?:ga|gid|gcl|fbp|hj|_?utm|_cf|dd_)|^(?:ajs|amp|mp|ph)_|^awsalb/i;
export const IS_ISSUED = new RegExp(ISSUED);
export const CLIENT_KEYS = new RegExp(BROUGHT, 'g');

export function isSession(name: string, value = ''): boolean {
  return (SESSION.test(name) || value.includes(OF_USER)) && !NO_LOGIN.test(name);
}
