import { createRequire, isBuiltin } from 'node:module';
import { pathToFileURL } from 'node:url';
import { types } from 'node:util';

/** Loads a built-in or a package's file for `require`. Node keeps it, so it is not reloaded. */
export const requireNative = createRequire(import.meta.url);

/** The same for `import`, in the shape that compiled code expects: CommonJS exports, or ones marked `__esModule`. */
export async function importNative(file: string): Promise<{ exports: unknown }> {
  if (isBuiltin(file) || /\.(?:json|node|cjs)$/.test(file)) return { exports: requireNative(file) };
  const namespace: object = await import(pathToFileURL(file).href);
  // Node only guesses at the names that a CommonJS module exports, so those come from the module itself.
  const loaded = requireNative.cache[file];
  if (loaded && !types.isModuleNamespaceObject(loaded.exports)) return { exports: loaded.exports };
  const exports = Object.defineProperty({}, '__esModule', { value: true });
  for (const name of Object.keys(namespace).filter((each) => each !== '__esModule')) {
    Object.defineProperty(exports, name, { enumerable: true, get: () => Reflect.get(namespace, name) });
  }
  return { exports };
}

/** What `import()` gives for some exports. */
export function namespaceOf(exports: unknown): object {
  return (exports as { __esModule?: boolean })?.__esModule
    ? (exports as object)
    : { ...Object(exports), default: exports };
}
