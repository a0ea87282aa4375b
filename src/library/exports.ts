// Every value that `import … from 'mumpsimus'` gives. Site files are handed these, so they need no install.
export { defineHelper, Unchanged } from '../chain/api.ts';
export * from '../helpers/index.ts';
export { onCleanup } from '../sites/cleanup.ts';
export { forward } from './forward.ts';
export { createProxy } from './proxy.ts';
export { request } from './request.ts';
