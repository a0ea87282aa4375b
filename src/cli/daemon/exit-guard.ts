import { syncBuiltinESMExports } from 'node:module';

/** Makes `process.exit` and `process.abort` throw, so that they are their caller's error. Returns the undoing. */
export function refuseExits(): () => void {
  const { exit, abort } = process;
  const refusal = (name: string) => (): never => {
    throw new Error(`process.${name}() would stop the proxy for every site, so it is refused. Throw an error instead`);
  };
  const install = (functions: object): void => {
    Object.assign(process, functions);
    // For packages that have `import { exit } from 'node:process'`.
    syncBuiltinESMExports();
  };
  install({ exit: refusal('exit'), abort: refusal('abort') });
  return () => install({ exit, abort });
}
