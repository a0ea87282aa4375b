import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { curl } from '../support/clients.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpOrigin, httpsOrigin } from '../support/origins.ts';
import { openSites } from './kit.ts';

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

test.each([
  ['default.coffee', "exports.middleware = (Mf, args) -> [(req, res) -> res.end 'ran' + args._]"],
  ['default.js', "exports.middleware = function (mf, options) { return (req, res) => res.end('ran'); };"],
  ['default.js', "exports.middleware = (Mf, /* a, b */ // c\n rest) => Mf.respond('ran');"],
  ['default.js', "module.exports = ({ respond }, args) => respond({ body: 'ran' });"],
  ['default.coffee', "exports.middleware = (req, res) -> res.end 'ran'"],
  ['default.js', "module.exports = ({ url }, reply) => reply.end('ran');"],
])('%s with two parameters is a factory or middleware, by their names: %s', async (name, text) => {
  expect(await (await openSites({ [name]: text })).get()).toBe('ran');
});

test.each([
  ["href: 'yes\\\\.local'", ['Bot', 'undefined']],
  ['host: /^yes/g', ['Bot', 'Bot']],
  ["host: ['nobody', 'no']", ['undefined', 'Bot']],
  ["method: 'PUT', host: (host) -> host is 'no.localhost'", ['undefined', 'Bot']],
  ['port: 80', ['Bot', 'Bot']],
  ['{}', ['Bot', 'Bot']],
  ["'host:yes'", ['Bot', 'undefined']],
])('Mf.user_agent takes the filter %s', async (filter, agents) => {
  const site = `module.exports = (Mf) -> [Mf.user_agent('Bot', ${filter}), (req, res) -> res.end "#{req.headers['user-agent']}"]`;
  const { get } = await openSites({ 'default.coffee': site });
  // A RegExp with the g flag remembers its last match, so it is tried on the same host twice.
  const second = filter.endsWith('/g') ? 'yes.localhost' : 'no.localhost';
  expect([await get('yes.localhost'), await get(second)]).toEqual(agents);
});

test('Mf.replace takes an object filter, and req.mf, res.mf and res.addHeader are there', async () => {
  const site = `module.exports = (Mf) -> [
    Mf.replace ((text, req, res) -> text + req.mf.word + res.mf.word), request: href: 'yes'
    Mf.replace 'page', 'PAGE', request: host: 'no'
    (req, res) ->
      req.mf.word = ' of'
      res.mf.word = ' mine'
      res.addHeader 'content-type', 'text/plain'
      res.end 'page'
  ]`;
  const { get } = await openSites({ 'default.coffee': site });
  expect([await get('yes.localhost'), await get('no.localhost')]).toEqual(['page of mine', 'PAGE']);
});

test.each([
  ['Mf.replace(((text) -> text), response: {})', /:1 .*the one key request/],
  ["Mf.user_agent('Bot', href: null)", /:1 .*text, a RegExp or a function/],
  ["Mf.user_agent('Bot', contains: 'a')", /:1 .*sent:TEXT/],
])('%s is refused at its line', async (call, message) => {
  const { errors } = await openSites({ 'default.coffee': `module.exports = (Mf) -> ${call}` });
  expect(errors()).toEqual([expect.stringMatching(message)]);
});

test('a text function that counts on a Content-Type is not called for an empty body without one', async () => {
  const site = `module.exports = (Mf) ->
    Mf.replace (text, req, res) -> res.headers['content-type'].includes('html') and text + ' seen'`;
  const port = await httpOrigin((req, res) => {
    if (req.url === '/sized') res.writeHead(302, { Location: '/', 'Content-Length': 0 }).end();
    else if (req.url === '/chunked') res.writeHead(301, { Location: '/', 'Transfer-Encoding': 'chunked' }).end();
    else if (req.url === '/none') res.writeHead(204).end();
    else res.writeHead(200, { 'Content-Type': 'text/html' }).end('page');
  });
  const daemon = await startDaemon({ sites: { 'localhost.coffee': site } });
  const ask = (path) => curl(daemon, `http://localhost:${port}/${path}`);
  const replies = await Promise.all(['sized', 'chunked', 'none', ''].map(ask));
  expect(replies.map(({ status, text }) => `${status} ${text}`)).toEqual(['302 ', '301 ', '204 ', '200 page seen']);
});

test("a header that is added or removed before next() applies to the origin's response", async () => {
  const site = `exports.middleware = (Mf) -> (req, res, next) ->
    res.addHeader 'x-policy', 'mine'
    res.removeHeader 'server'
    next()`;
  const port = await httpOrigin((_, res) => res.writeHead(200, { Server: 'origin', 'X-Policy': 'theirs' }).end());
  const { header } = await curl(await startDaemon({ sites: { 'default.coffee': site } }), `http://localhost:${port}/`);
  expect([header('x-policy'), header('server')]).toEqual(['mine', undefined]);
});
