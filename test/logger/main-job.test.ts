import { expect, test } from 'vitest';
import { openPage } from '../support/browser.ts';
import { startDaemon } from '../support/daemon.ts';
import { httpsOrigin } from '../support/origins.ts';
import { inspect, panel } from './support.ts';

test('Chromium, trusting the CA, shows a rewritten HTTPS page while the web logger shows the exchange', async () => {
  const port = await httpsOrigin((_req, res) =>
    res.setHeader('content-type', 'text/html').end('<h1>Top repositories</h1>'),
  );
  const site = "import { replace } from 'mumpsimus';\nexport default replace('repositories', 'suppositories');\n";
  const daemon = await startDaemon({ sites: { 'shop.localhost.ts': site } });
  const shop = await openPage(daemon);
  const logger = await shop.context().newPage();
  await logger.goto(`http://localhost:${daemon.loggerPort}/#token=${daemon.token}`);
  await logger.getByText('Live').waitFor();

  await shop.goto(`https://shop.localhost:${port}/trending`);
  expect(await shop.locator('h1').textContent()).toBe('Top suppositories');

  await inspect(logger, '/trending', 'Changes');
  await expect.poll(() => panel(logger).locator('ins').first().textContent()).toBe('suppositories');
  await inspect(logger, '/trending', 'Timing');
  expect(await panel(logger).textContent()).toMatch(/TLS handshake.*TLSv1\.3.*shop\.localhost/);
  expect(await logger.locator('td.host').allTextContents()).not.toContain(`localhost:${daemon.loggerPort}`);
});
