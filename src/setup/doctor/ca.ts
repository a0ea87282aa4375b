import fs from 'node:fs';
import type { Home } from '../../home/paths.ts';
import { caFilesIn, hasCa, isBeingRenewed } from '../../tls/ca-files.ts';
import { CaError, readCaPair } from '../../tls/ca-pair.ts';
import { type CaIdentity, identify } from '../../tls/identity.ts';
import { trustSteps } from '../guide.ts';
import { shellWord } from '../programs.ts';
import { systemStores } from '../stores.ts';
import { type Finding, ok, problem, warning } from './finding.ts';

const EXPIRY_NOTICE = 30 * 86_400_000;

export async function checkCa(home: Home): Promise<Finding[]> {
  if (isBeingRenewed(home.certs)) {
    return [warning('`mumpsimus ca renew` was cut short.', 'Run `mumpsimus ca`, which finishes it. So does a start.')];
  }
  if (!hasCa(home.certs)) {
    const fix = 'Run `mumpsimus ca`, which makes one and shows how to trust it. The first start makes one too.';
    return [warning('There is no CA yet, so no client trusts it.', fix)];
  }
  const files = caFilesIn(home.certs);
  let ca: CaIdentity;
  try {
    ca = identify(readCaPair(files).cert);
  } catch (error) {
    if (error instanceof CaError) return [problem(`${error.problem}.`, error.fix)];
    throw error;
  }
  return [checkExpiry(ca), ...checkForm(files.cert), ...(await checkTrust(ca, files.cert))];
}

function checkExpiry({ name, expires }: CaIdentity): Finding {
  const day = expires.toISOString().slice(0, 10);
  if (expires.getTime() > Date.now() + EXPIRY_NOTICE) return ok(`The CA "${name}" is valid until ${day}.`);
  return warning(`The CA "${name}" expires on ${day}.`, 'Run `mumpsimus ca renew`, and trust the new CA.');
}

/** The proxy reads the file however it was saved, but the clients that are pointed at it do not. */
function checkForm(file: string): Finding[] {
  if (/^(?:\uFEFF)?-----BEGIN (?:TRUSTED )?CERTIFICATE-----\r?$/m.test(fs.readFileSync(file, 'utf8'))) return [];
  const fix = `Save what \`mumpsimus ca print\` shows, as plain text, in place of ${shellWord(file)}.`;
  return [warning(`${file} is not plain PEM, so curl and other clients cannot read it.`, fix)];
}

async function checkTrust(ca: CaIdentity, file: string): Promise<Finding[]> {
  const unless = process.platform === 'linux' ? '' : ', except for .NET, and Go before 1.27';
  const findings = systemStores().map(async ({ id, name, trusts }) => {
    if (await trusts(ca, file)) return ok(`The CA is trusted by ${name}.`);
    const text = `The CA is not trusted by ${name}. \`mumpsimus browser\` and \`run\` work without that${unless}.`;
    return warning(text, ...trustSteps(id, file, ca));
  });
  return Promise.all(findings);
}
