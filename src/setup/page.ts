import { escapeHtml } from '../text/printable.ts';
import type { CaIdentity } from '../tls/identity.ts';
import { guide, type Platform, type PlatformId, type Step } from './guide.ts';
import { SCRIPT, STYLE } from './page-assets.ts';
import { qrSvg } from './phone.ts';

export const OWN_HOST = 'mumpsimus.internal';
export const DOWNLOAD_NAME = 'mumpsimus-ca';

/** The first match wins: Android also says Linux, and iOS also says Mac. */
const BY_USER_AGENT: [RegExp, PlatformId][] = [
  [/Android/, 'android'],
  [/iPhone|iPad/, 'ios'],
  [/Firefox/, 'firefox'],
  [/Windows/, 'windows'],
  [/Macintosh/, 'macos'],
  [/Chrome/, 'chrome-linux'],
  [/Linux/, 'linux'],
];

/** The set-up page, with the steps for this client's platform open. */
export function renderPage(
  ca: CaIdentity,
  proxyAddress: string,
  phoneAddress: string | undefined,
  userAgent: string,
): string {
  const likely = BY_USER_AGENT.find(([pattern]) => pattern.test(userAgent))?.[1];
  const platforms = guide({ file: `${DOWNLOAD_NAME}.crt`, nickname: ca.nickname });
  const address = escapeHtml(proxyAddress);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Set up Mumpsimus</title>
<link rel="icon" href="data:,">
<style>${STYLE}</style>
<main data-host="${OWN_HOST}" data-address="${address}" data-check="/check/${ca.nickname}">
<h1>Set up Mumpsimus</h1>
<p class="lead">Two steps let this browser or device send its HTTPS traffic through the proxy. On the proxy's own
machine, <code>mumpsimus browser</code> and <code>mumpsimus run</code> need neither.</p>
<section class="checks" aria-label="Live check">
<div role="status"><p id="proxied">Checking whether this browser uses the proxy…</p>
<p id="trusted">Checking whether this browser trusts the CA…</p></div>
<noscript><p>The check needs JavaScript.</p></noscript>
<button type="button">Check again</button>
</section>
<h2>1. Use the proxy</h2>
<p>In the network settings, give one of these.</p>
<dl>
<dt>HTTP and HTTPS proxy</dt><dd><code>${address}</code></dd>
<dt>Automatic configuration</dt><dd><a href="/proxy.pac"><code>http://${address}/proxy.pac</code></a></dd>
</dl>
<p class="undo">With automatic configuration, Chrome goes around the proxy for some minutes after it has once found it
stopped.</p>
${likely === 'ios' || likely === 'android' ? '' : renderPhone(phoneAddress)}
<h2>2. Trust the CA</h2>
<p>Whoever holds this CA's key can read the HTTPS traffic of a client that trusts it. Go on only if this proxy is
yours, and the fingerprint is the one that <code>mumpsimus ca</code> prints.</p>
<dl>
<dt>Name</dt><dd>${escapeHtml(ca.name)}</dd>
<dt>SHA-256</dt><dd><code class="fingerprint">${ca.fingerprint.replace(/.{24}/g, '$&<wbr>')}</code></dd>
<dt>Expires</dt><dd>${ca.expires.toISOString().slice(0, 10)}</dd>
</dl>
<p class="downloads"><a href="/ca.crt">Download as PEM</a> <a href="/ca.der">Download as DER</a></p>
<p>Run the commands in the folder that holds the PEM download.</p>
${platforms.map((platform) => renderPlatform(platform, platform.id === likely)).join('\n')}
</main>
<script>${SCRIPT}</script>
</html>
`;
}

function renderPhone(address: string | undefined): string {
  const remedy = 'Start it with <code>--host 0.0.0.0 --allow 192.168.0.0/16</code>, and a QR code appears here.';
  if (!address) return `<p id="phone"><b>For a phone:</b> the proxy listens for this machine alone. ${remedy}</p>`;
  const url = `http://${address}/`;
  return `<div id="phone">${qrSvg(url)}<p><b>For a phone:</b> scan this to open <code>${escapeHtml(url)}</code> on it.
Then give <code>${escapeHtml(address)}</code> as the manual proxy of its Wi-Fi network.</p></div>`;
}

function renderPlatform({ id, title, steps, undo }: Platform, open: boolean): string {
  return `<details id="${id}"${open ? ' open' : ''}><summary>${escapeHtml(title)}</summary>
<ol>${steps.map((step) => `<li>${renderStep(step)}</li>`).join('\n')}</ol>
<div class="undo"><b>To undo:</b> ${renderStep(undo)}</div></details>`;
}

function renderStep({ text, commands }: Step): string {
  const prose = escapeHtml(text).replace(/`([^`]*)`/g, '<code>$1</code>');
  return commands ? `${prose}<pre>${escapeHtml(commands.join('\n'))}</pre>` : prose;
}
