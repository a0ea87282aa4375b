import fs from 'node:fs';
import path from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launch, startDaemon } from '../support/daemon.ts';
import { needs } from '../support/needs.ts';
import { httpsOrigin } from '../support/origins.ts';

/** The page reports what it shows, so that nothing has to drive the browser. */
const PAGE = `<h1>a cat</h1><script>
  navigator.serviceWorker.register('/worker.js').then(() => {
    location = 'http://legacy.example.com/saw/' + document.querySelector('h1').textContent.replace(' ', '-');
  });
</script>`;

const SITES = {
  'localhost.ts': "import { replace } from 'mumpsimus'; export default replace('a cat', 'a tiger');",
  // Any other host is answered here, so no request can leave the machine. It has only HTTP.
  'default.js': `export default (req, res, next) =>
    req.host === 'localhost' ? next() : res.writeHead(req.ssl ? 502 : 200, { 'Content-Type': 'text/html' }).end('<p>');`,
};

test('Firefox shows a rewritten HTTPS page on localhost, registers its service worker, and goes on to an HTTP-only site', {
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
  const seen = await Promise.race([daemon.until(/GET (\S+\/saw\/\S+)/), run.exited.then(() => [0, run.output])]);
  expect(seen[1]).toBe('http://legacy.example.com/saw/a-tiger');
  const { exchanges } = await (await daemon.api('exchanges')).json();
  expect(exchanges.map(({ url }) => url).filter((url) => !/^https:\/\/localhost|^http:\/\/legacy/.test(url))).toEqual(
    [],
  );
});
