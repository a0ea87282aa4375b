// Keeps a tracking cookie from third parties, in both directions. Try it as sites/default.ts.
import { type Middleware, when } from 'mumpsimus';

const isWanted = (cookie: string): boolean => !cookie.trim().startsWith('uid=');

const stripCookie: Middleware = (req, res, next) => {
  const kept = req.headers.cookie?.split(/; */).filter(isWanted).join('; ');
  if (kept) req.headers.cookie = kept;
  else delete req.headers.cookie;
  res.on('headers', (headers) => {
    const cookies = headers['set-cookie'];
    if (Array.isArray(cookies)) headers['set-cookie'] = cookies.filter(isWanted);
  });
  next();
};

// Browsers say so when a page of one site asks another for something.
export default when('header:sec-fetch-site:cross-site -header:sec-fetch-dest:document', stripCookie);
