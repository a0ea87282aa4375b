// What stands in the place of a secret. None of it needs escaping in a URL, a header, a form or JSON.

export const MASK = '__masked__';
/** For a secret that is a number in JSON. */
export const NUMBER_MASK = '909090909090';
/** The source of a pattern for the stand-in of a secret that a response issued. */
export const ISSUED = `${MASK}[iu][0-9a-f]{12}`;
/** How such a stand-in begins if a login issued it. It then says who the user is, whatever its cookie is called. */
export const OF_USER = `${MASK}u`;
/** The same for one that the client brought. It is short where the secret is weak. */
export const BROUGHT = `${MASK}(?:k[0-9a-f]{12}|w[0-9a-f]{2})`;
/** What comes before a JWT's signature. A stand-in keeps it. */
export const JWT_CLAIMS = String.raw`(?<=^|[^\w-]|%[\dA-F]{2})eyJ[\w-]{7,8192}\.[\w-]{1,16384}\.`;
/** Any of them, whole. In binary data, which must keep its length, stars follow a stand-in or take its place. */
export const ANY_STAND_IN = String.raw`(?:(?:${JWT_CLAIMS})?${ISSUED}|${BROUGHT}|${MASK})\**|${NUMBER_MASK}|\*{6,}`;

const WHOLE = new RegExp(`^(?:${ANY_STAND_IN})$`);

export function isStandIn(text: string): boolean {
  return WHOLE.test(text);
}
