import { inspect } from 'node:util';
import { defineHelper, type HelperHandler, type HelperOptions, type Middleware } from '../../chain/api.ts';
import { warnOfMisuse, withoutTracking } from '../../chain/faults.ts';

export { warnOfMisuse };

/** These refuse a filter that is neither text nor a function. The others warn of it, as of any surplus argument. */
const STRICT = /^(?:replace\w*|inject|transform|save|pipeBody|userAgent|block|when|network|fail|breakpoint)$/;

interface BuiltInOptions extends HelperOptions {
  /** The arguments after the filter. */
  surplus: readonly unknown[];
}

/**
 * `defineHelper` for the helpers of this package, which also reports arguments that would do nothing. That is a
 * warning and no error, because `folders.map(mapLocal)` passes an index and an array, and must keep working.
 */
export function builtIn(name: string, { surplus, ...options }: BuiltInOptions, handler: HelperHandler): Middleware {
  const ignored = surplus.filter((argument) => argument !== undefined);
  const { filter, actsOn } = options;
  if (filter !== undefined && typeof filter !== 'string' && typeof filter !== 'function' && !STRICT.test(name)) {
    ignored.unshift(filter);
    options.filter = undefined;
  }
  if (ignored.length > 0) {
    const shown = ignored.map((argument) =>
      inspect(argument, { depth: 0, maxStringLength: 60, breakLength: Infinity }),
    );
    warnOfMisuse(
      `${name}() ignores ${shown.join(' and ')}. Its last argument is one filter, such as 'method:POST path:/api/'`,
    );
  }
  return withoutTracking(defineHelper(name, handler, { filter: options.filter, actsOn }));
}
