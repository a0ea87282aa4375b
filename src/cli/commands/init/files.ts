import { createRequire } from 'node:module';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import type { HostPattern } from '../../../http/host-pattern.ts';
import { describePattern } from '../../../sites/names.ts';

export function starterSite(pattern: HostPattern): string {
  const hosts = describePattern(pattern).replace(/^\*:?/, pattern.port ? 'every host on port ' : 'every host');
  return `// Runs for ${hosts}. Save this file and reload the page: the proxy needs no restart.
import { type Middleware, replace } from 'mumpsimus';

// Any Connect middleware can read, change or answer a request. Open /hello-mumpsimus to see this one.
const hello: Middleware = (req, res, next) => {
  if (req.path !== '/hello-mumpsimus') return next();
  res.setHeader('Content-Type', 'text/plain');
  res.end('Hello from your site file');
};

export default [
  hello,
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
    paths: { mumpsimus: [portable(fileURLToPath(new URL('../../../index.d.ts', import.meta.url)))] },
  };
  return `${JSON.stringify({ compilerOptions, include: ['sites'] }, null, 2)}\n`;
}
