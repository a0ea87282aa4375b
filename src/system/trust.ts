// Adds the CA to the stores of this user's browsers, and takes it out again.
import fs from 'node:fs';
import path from 'node:path';
import { run } from '../home/processes.ts';
import { trustSteps } from '../setup/guide.ts';
import { mainStore, otherStores, type Store } from '../setup/stores.ts';
import { UserError } from '../text/errors.ts';
import { printable } from '../text/printable.ts';
import { type CaIdentity, identify } from '../tls/identity.ts';
import { stateFolder } from './undo.ts';

/** The certificate that the stores' commands read: the top of the CA's chain, as plain PEM. */
const anchorFile = (): string => path.join(stateFolder(), 'ca.crt');

/** The CA that `on` had trusted last, in whichever home. */
export const lastTrusted = (): string | false => fs.existsSync(anchorFile()) && fs.readFileSync(anchorFile(), 'utf8');

/** Whether the main store trusts the CA. */
async function isTrusted(ca: CaIdentity): Promise<boolean> {
  fs.mkdirSync(stateFolder(), { recursive: true, mode: 0o700 });
  fs.writeFileSync(anchorFile(), ca.anchor.toString());
  return mainStore().trusts(ca, anchorFile());
}

/** Throws where the main store refuses, since HTTPS would then fail. Resolves with what is left to do in the others. */
export async function trustCa(cert: string): Promise<string[]> {
  const ca = identify(cert);
  const add = (store: Store): Promise<string> =>
    run(store.add(ca, anchorFile())).then(
      () => '',
      ({ message }) => ` ${message}`,
    );
  const first = mainStore();
  const failure = (await isTrusted(ca)) ? '' : await add(first);
  if (!(await isTrusted(ca))) {
    const steps = trustSteps(first.id, anchorFile(), ca);
    const problem = `The CA could not be trusted in ${first.name}, so nothing was switched on.${failure}`;
    throw new UserError([problem, ...steps, 'Then run `mumpsimus on` again.'].join('\n'));
  }
  const left: string[] = [];
  for (const store of otherStores()) {
    const cause = await add(store);
    if (cause) left.push(`The CA is not trusted in ${store.name}.${cause} Import ${anchorFile()} in that browser.`);
  }
  return left;
}

export async function untrustCa(cert: string): Promise<void> {
  const ca = identify(cert);
  for (const store of [mainStore(), ...otherStores()]) {
    // The command fails where the store does not have the CA.
    if ((await run(store.remove(ca)).catch(() => undefined)) !== undefined)
      console.log(printable(`Removed the CA "${ca.name}" from ${store.name}.`));
  }
  if (await isTrusted(ca))
    throw new UserError(`The CA "${ca.name}" is still trusted in ${mainStore().name}. Delete it there by hand.`);
}
