/** They describe a body's bytes as they came, so a rewritten body loses them, in a request as in a response. */
export const STALE_HEADERS = [
  'content-encoding',
  'content-md5',
  'digest',
  'content-digest',
  'repr-digest',
  'unencoded-digest',
] as const;
