import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpsOrigin } from '../support/origins.ts';

const SITE = `
util = require 'util'
module.exports = (Mf) ->
  watch = (req, res, next) ->
    res.on 'headers', (headers) ->
      headers['x-seen'] = "#{req.href} #{req.ssl}"
    res.on 'body', ->
      Mf.log.info util.format 'body of %s: %s', res.headers['content-type'], res.body
    next()

  shout = (text, req, res) ->
    if req.path is '/loud' then text.toUpperCase() else false

  [watch, Mf.user_agent('Old Bot'), Mf.replace(shout)]
`;

test("a CoffeeScript site in MiddleFiddle's idioms runs unchanged", async () => {
  const port = await httpsOrigin((req, res) => {
    res.writeHead(200, { 'Content-Type': 'text/html', 'Content-Encoding': 'gzip' });
    res.end(gzipSync(`hello ${req.headers['user-agent']}`));
  });
  const daemon = await startDaemon({ sites: { 'shop.localhost.coffee': SITE } });
  const url = `https://shop.localhost:${port}`;
  const loud = await curl(daemon, `${url}/loud?a=1`, '--compressed');
  expect([loud.text, loud.header('x-seen')]).toEqual(['HELLO OLD BOT', `${url}/loud?a=1 true`]);
  expect((await curl(daemon, `${url}/quiet`, '--compressed')).text).toBe('hello Old Bot');
  await daemon.until(/body of text\/html: hello Old Bot/);
});
