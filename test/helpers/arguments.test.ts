import * as m from 'mumpsimus';
import { expect, test } from 'vitest';

test.each([
  [
    () => m.replace('cat'),
    "replace() takes a replacement that is text or a function, as in replace('cat', 'tiger'), but got undefined",
  ],
  [() => m.replace('', 'x'), 'text or a RegExp to search for'],
  [() => m.replace('a', 'b', /css/), 'a filter that is text or a function'],
  [() => m.replace('a', 'b', 'stauts:200'), 'Did you mean status:'],
  [() => m.replaceJson({ a: 1 }), 'replaceJson() takes a function'],
  [() => m.replaceBytes(Buffer.alloc(1)), 'replaceBytes() takes a function'],
  [() => m.replaceRequest('a', 'b', 'status:200'), 'acts before the response comes'],
  [() => m.transform(() => {}, 'body:cat'), 'acts before the body comes'],
  [() => m.save('.', 'size:>1mb'), 'acts before the body comes'],
  [() => m.save(), 'a path on this machine'],
  [() => m.requestHeaders('x-a', 'b'), 'an object of headers'],
  [() => m.requestHeaders({ 'x a': 'b' }), 'header names without spaces'],
  [() => m.responseHeaders({ a: 'b\r\nc: d' }), 'one line of Latin-1'],
  [() => m.responseHeaders({ a: undefined }), 'null to remove'],
  [() => m.userAgent(), 'userAgent() takes'],
  [() => m.cors('http://localhost:5173'), 'any of the keys origin'],
  [() => m.cors('localhost:5173'), 'any of the keys origin'],
  [() => m.cors({ origins: [] }), 'any of the keys origin, credentials'],
  [() => m.cors({ origin: 'localhost:5173' }), 'origins with their scheme'],
  [() => m.inject('alert(1)'), 'any of the keys script, style, html'],
  [() => m.inject({ script: 'go()', early: 'no' }), 'true or false for early'],
  [() => m.inject({}), 'a script, style or html'],
  [() => m.respond({ id: 1 }), 'as in respond({ status: 200, json:'],
  [() => m.respond('gone', 410), 'the status first'],
  [() => m.respond(204, 'text'), 'no body with status 204'],
  [() => m.block(99), 'a status from 200 to 999'],
  [() => m.mapLocal('https://example.com/'), 'a path on this machine'],
  [() => m.mapRemote('localhost:3000'), 'starts with http://'],
  [() => m.delay('1s'), 'a number of milliseconds'],
  [() => m.throttle(0), 'from 1 up'],
  [() => m.when('path:/a'), 'middleware after its filter'],
  [() => m.when('path:/a or type:json', m.block()), 'Give that filter to a body helper'],
])('%s is refused at once, with the fix', (call, message) => {
  expect(call).toThrow(message);
});
