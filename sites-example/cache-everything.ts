// Lets the browser keep every successful response for a day, as on a metered line.
import type { Middleware } from 'mumpsimus';

const cacheEverything: Middleware = (req, res, next) => {
  res.on('headers', (headers) => {
    if (req.method !== 'GET' || res.statusCode !== 200) return;
    headers['cache-control'] = 'private, max-age=86400';
    delete headers.pragma;
    delete headers.expires;
  });
  next();
};

export default cacheEverything;
