import type { Compiled } from './compile/compile.ts';

/** Code without imports needs one of these words to have a function called later, other than by `req` and `res`. */
const MAY_CALL_LATER =
  /\b(?:async|await|then|catch|finally|new|import|require|set(?:Timeout|Interval|Immediate)|queueMicrotask|Promise|AbortSignal|process|global|globalThis|eval|Function|fetch|request|forward|createProxy|write|pipe|onCleanup)\b/;

/**
 * Whether a site file does all its work within the calls that the chain makes. It then has no timer or promise to be
 * followed into, which slows the whole process before Node 24.
 */
export function isSynchronous({ code, imports }: Compiled): boolean {
  return imports.every(({ specifier }) => specifier === 'mumpsimus') && !MAY_CALL_LATER.test(code);
}
