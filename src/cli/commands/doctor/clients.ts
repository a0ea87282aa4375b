import { type Finding, ok, warning } from './finding.ts';
import { outputOf } from './programs.ts';

/** From this version on, Go reads SSL_CERT_FILE on every system. */
const GO_READS_VARIABLES = 27;

/** The programs on this machine that do not take the CA from the variables that `run` sets. */
export async function checkClients(systemTrustsCa: boolean): Promise<Finding[]> {
  if (process.platform !== 'darwin' && process.platform !== 'win32') return [];
  const [go, curl] = await Promise.all([outputOf('go', 'version'), outputOf('curl', '--version')]);
  const findings: Finding[] = [];
  const goMinor = Number(/\bgo1\.(\d+)/.exec(go ?? '')?.[1]);
  if (goMinor < GO_READS_VARIABLES && !systemTrustsCa) {
    findings.push(
      warning(
        `Programs built with Go 1.${goMinor} take their roots from this system alone, even under \`mumpsimus run\`.`,
        `Have the system trust the CA, as \`mumpsimus ca\` shows, or build with Go 1.${GO_READS_VARIABLES} or later.`,
      ),
    );
  }
  if (curl?.includes('Schannel')) {
    findings.push(
      ok(
        'This curl ignores the CA variables and checks revocation, so `run` and `env` give it a .curlrc. ' +
          'Elsewhere, and with `curl -q`, add `--ssl-no-revoke --cacert FILE`, where `mumpsimus ca path` prints FILE.',
      ),
    );
  }
  return findings;
}
