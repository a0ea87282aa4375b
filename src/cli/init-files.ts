import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { HostPattern } from '../http/host-pattern.ts';
import { describePattern } from '../sites/names.ts';

export function starterSite(pattern: HostPattern): string {
  const hosts = describePattern(pattern).replace(/^\*:?/, pattern.port ? 'every host on port ' : 'every host');
  return `// Runs for ${hosts}. Save this file and reload the page: the proxy needs no restart.
import { type Middleware, replace } from 'mumpsimus';

// Any Connect middleware can read or change an exchange.
const mark: Middleware = (req, res, next) => {
  res.setHeader('X-Mumpsimus', req.method);
  next();
};

export default [
  mark,
  // Marks the browser's tab, to show that this file runs.
  replace(/<title\\b[^<>]*>/i, '$&[Mumpsimus] ', 'type:html'),
  // Put a word from the page here, and what it should become.
  replace('Example Domain', 'Hello from Mumpsimus'),
];
`;
}

/** A tsconfig.json that finds the types in this installation, so that the home needs none of its own. */
export function editorConfig(): string {
  const nodeTypes = path.dirname(createRequire(import.meta.url).resolve('@types/node/package.json'));
  const portable = (file: string): string => file.replaceAll(path.sep, '/');
  const compilerOptions = {
    target: 'es2023',
    lib: ['es2023'],
    module: 'preserve',
    moduleResolution: 'bundler',
    moduleDetection: 'force',
    strict: true,
    noEmit: true,
    allowJs: true,
    allowImportingTsExtensions: true,
    resolveJsonModule: true,
    skipLibCheck: true,
    types: ['node'],
    typeRoots: [portable(path.dirname(nodeTypes))],
    paths: { mumpsimus: [portable(fileURLToPath(new URL('../index.d.ts', import.meta.url)))] },
  };
  return `${JSON.stringify({ compilerOptions, include: ['sites'] }, null, 2)}\n`;
}
