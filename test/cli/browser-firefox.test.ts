import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch, startDaemon } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { httpsOrigin } from '../support/origins.ts';

/** The page reports what it shows and reloads itself, so that nothing has to drive the browser. */
const PAGE = `<h1>a cat</h1><script type="module">
  const animal = document.querySelector('h1').textContent.slice(2);
  await navigator.serviceWorker.register('/worker.js');
  await fetch('/saw/' + animal);
  if (animal === 'lion') location = 'http://legacy.example.com/saw/lion';
  else setTimeout(() => location.reload(), 200);
</script>`;

const rule = (animal) => `import { replace } from 'mumpsimus'; export default replace('a cat', 'a ${animal}');`;

const SITES = {
  'localhost.ts': rule('tiger'),
  // Any other host is answered here, so no request can leave the machine. It has only HTTP.
  'default.js': `export default (req, res, next) =>
    req.host === 'localhost' ? next() : res.writeHead(req.ssl ? 502 : 200, { 'Content-Type': 'text/html' }).end('<p>');`,
};

test('Firefox shows a rewritten HTTPS page with a service worker, follows an edit, and opens an HTTP-only site', {
  timeout: 150_000,
}, async () => {
  const firefox = needs('firefox');
  const port = await httpsOrigin((req, res) => {
    const script = req.url === '/worker.js';
    res.setHeader('Content-Type', script ? 'text/javascript' : 'text/html').end(script ? '' : PAGE);
  });
  const daemon = await startDaemon({ sites: SITES });
  // Firefox's own services go around the proxy. Without DNS, they cannot leave the machine.
  const profile = path.join(daemon.home, 'browser', path.parse(firefox).name);
  fs.mkdirSync(profile, { recursive: true });
  fs.writeFileSync(path.join(profile, 'prefs.js'), 'user_pref("network.dns.disabled", true);\n');
  const run = launch([
    'browser',
    `https://localhost:${port}/`,
    '--home',
    daemon.home,
    '--browser',
    firefox,
    '--',
    '--headless',
  ]);
  onTestFinished(async () => {
    run.child.kill();
    await run.exited;
  });
  const seen = async (pattern) =>
    (await Promise.race([daemon.until(pattern), run.exited.then(() => [0, run.output])]))[1];
  expect(await seen(/GET \S+\/saw\/(\S+)/)).toBe('tiger');
  daemon.write('localhost.ts', rule('lion'));
  expect(await seen(/GET (\S+legacy\S+)/)).toBe('http://legacy.example.com/saw/lion');
  const { exchanges } = await (await daemon.api('exchanges')).json();
  expect(exchanges.map(({ url }) => url).filter((url) => !/^https:\/\/localhost|^http:\/\/legacy/.test(url))).toEqual(
    [],
  );
});
