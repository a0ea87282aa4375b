// The daemon puts this in the place of Node 20's own method, so site files and packages must not see a difference.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { describe, expect, test } from 'vitest';
import { bindAsync } from '../../src/cli/daemon/bind-async.ts';

describe.each([
  ["Node's bind", AsyncResource.prototype.bind],
  ['ours', bindAsync],
])('%s', (_name, bind) => {
  const storage = new AsyncLocalStorage();
  const resource = storage.run('made', () => new AsyncResource('test'));
  function report(a, b) {
    return [storage.getStore(), this, a, b];
  }

  test("runs in the resource's context, with the caller's this and arguments", () => {
    const bound = bind.call(resource, report);
    expect(storage.run('called', () => bound.call('caller', 1, 2))).toEqual(['made', 'caller', 1, 2]);
  });

  test.each(['chosen', null])('keeps %s as this', (thisArg) => {
    expect(bind.call(resource, report, thisArg).call('caller')[1]).toBe(thisArg);
  });

  test("keeps the function's length", () => {
    expect([report, () => {}].map((fn) => bind.call(resource, fn).length)).toEqual([2, 0]);
  });

  test('refuses what is no function', () => {
    expect(() => bind.call(resource, 'text')).toThrow(expect.objectContaining({ code: 'ERR_INVALID_ARG_TYPE' }));
  });
});

test('the bound function names its resource, as on Node 20', () => {
  const resource = new AsyncResource('test');
  expect(bindAsync.call(resource, () => {}).asyncResource).toBe(resource);
});
