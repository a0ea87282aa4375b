import { createHash } from 'node:crypto';
import { dropIntegrity, inject, replace, when } from 'mumpsimus';
import { describe, expect, test } from 'vitest';
import { serving, through } from '../body/exchange.ts';
import { openPage } from '../support/browser.ts';
import { httpsOrigin } from '../support/origins.ts';
import { startProxy } from '../support/proxy.ts';

const CSP = 'content-security-policy';
const html = (page, headers?) => serving('text/html', page, headers);
const hashOf = (text) => `sha384-${createHash('sha384').update(text).digest('base64')}`;

describe('inject', () => {
  const [STYLE, REST] = ['<style>s</style>', '<hr><script>j</script>'];

  test.each([
    '<html><head><title>x</title>%1</head><body>x%2</body></html>',
    '<HEAD><script>"</head></body>"</script>%1</HEAD><BODY>x%2</BODY ><!-- </body> -->',
    '<script><!-- document.write("<script></script></head>") --></script>%1<body a="></body>">%2',
    '<!doctype html><p>x%1%2',
    '<html>%1<body><html><body>included</body></html>x%2</body></html><div hidden>late</div>',
  ])('finds its places in %s', async (page) => {
    const { text } = await through(inject({ style: 's', html: '<hr>', script: 'j' }), html(page.replace(/%\d/g, '')));
    expect(text).toBe(page.replace('%1', STYLE).replace('%2', REST));
  });

  test('puts an early script before the page’s own, and after its charset', async () => {
    const { text } = await through(
      inject({ script: '$&', early: true }),
      html('<!doctype html><head><meta charset=utf-8><script></script>'),
    );
    expect(text).toBe('<!doctype html><head><meta charset=utf-8><script>$&</script><script></script>');
  });

  test('leaves other types and fetched fragments, and says why', async () => {
    const rule = inject({ script: 'j' });
    expect(await through(rule)).toMatchObject({ text: 'origin', notes: 'wrong type: text/plain is not HTML' });
    const fragment = await through(rule, html('<li>x</li>'), { headers: { 'sec-fetch-dest': 'empty' } });
    expect(fragment).toMatchObject({ text: '<li>x</li>', notes: expect.stringContaining('fragment') });
  });

  test.each([
    ["script-src 'self'; style-src 'self'", "script-src 'self' N; style-src 'self'"],
    ["default-src 'self' cdn", "default-src 'self' cdn; script-src 'self' cdn N"],
    ["default-src 'none';", "default-src 'none'; script-src N"],
    ["SCRIPT-SRC 'NONE'; script-src *", 'SCRIPT-SRC N; script-src *'],
    ['script-src a; script-src-elem b', 'script-src a; script-src-elem b N'],
    ["script-src  'self' 'unsafe-inline';", "script-src  'self' 'unsafe-inline';"],
    ["script-src 'unsafe-inline' 'nonce-a'", "script-src 'unsafe-inline' 'nonce-a' N"],
    ["script-src 'unsafe-inline' 'strict-dynamic'", "script-src 'unsafe-inline' 'strict-dynamic' N"],
    ['img-src a, script-src b', 'img-src a,script-src b N'],
  ])('widens %s to %s', async (policy, wanted) => {
    const { headers, text } = await through(
      inject({ script: 'j' }),
      html('<p>', { [CSP]: policy, [`${CSP}-report-only`]: policy }),
    );
    const widened = wanted.replace(/N(?=;|$)/, `'nonce-${/nonce="(\w{32})"/.exec(text)[1]}'`);
    expect([headers[CSP], headers[`${CSP}-report-only`]]).toEqual([widened, widened]);
  });

  test('says when a sandbox keeps its script from running', async () => {
    const { headers, notes } = await through(inject({ script: 'j' }), html('<p>', { [CSP]: 'sandbox allow-forms' }));
    expect([headers[CSP], notes]).toEqual(['sandbox allow-forms', expect.stringContaining('will not run')]);
  });

  test('in Chromium, what it adds works under any policy, and the page’s own script is as free as before', async () => {
    const strict = "default-src 'none'";
    const meta = `<meta http-equiv="Content-Security-Policy" content="${strict.replaceAll("'", '&#x27;')}"/>`;
    const cases = [
      { policy: strict },
      { policy: "script-src 'self'; style-src 'self'; require-trusted-types-for 'script'" },
      { policy: "script-src 'nonce-theirs' 'strict-dynamic' 'unsafe-inline'", nonce: 'theirs', ownRuns: true },
      { policy: [strict, "script-src-elem 'self'; script-src-attr 'none', style-src 'none'"] },
      { policy: "default-src 'unsafe-inline'", ownRuns: true },
      { head: meta },
      { policy: strict, type: 'text/html; charset=windows-1252' },
      { policy: strict, type: 'application/xhtml+xml' },
    ];
    const port = await httpsOrigin((req, res) => {
      if (req.url === '/lib.js') return serving('text/javascript', 'window.lib = true')(req, res);
      if (req.url === '/dot.svg')
        return serving('image/svg+xml', '<svg xmlns="http://www.w3.org/2000/svg" width="3" height="3"/>')(req, res);
      const { policy, head = '', nonce = '', type = 'text/html' } = cases[req.url.slice(1)] ?? {};
      const page = `<html xmlns="http://www.w3.org/1999/xhtml"><head>${head}</head><body><script nonce="${nonce}">window.own = true</script></body></html>`;
      serving(type, page, policy && { [CSP]: policy })(req, res);
    });
    const said = '</SCRIPT> <!-- <script> ]]> ☃ cat';
    const injection = {
      script: `window.said = '${said}';\r\n`,
      style: 'p::after { content: "</style>☃" }',
      html: `<p style="order: 7" onclick="window.clicked = 'yes'">x</p><img src="/dot.svg"/><script src="/lib.js"></script>`,
    };
    const page = await openPage(await startProxy([inject(injection), replace('cat', 'tiger', 'type:html')]));
    for (const [index, { ownRuns = false }] of cases.entries()) {
      await page.goto(`https://localhost:${port}/${index}`);
      const seen = await page.evaluate(() => {
        const p = document.querySelector('p');
        p.click();
        const looks = [
          getComputedStyle(p, '::after').content,
          getComputedStyle(p).order,
          document.images[0].naturalWidth,
        ];
        return [window.said, window.clicked, window.lib, ...looks, window.own === true];
      });
      expect(seen, `case ${index}`).toEqual([
        said.replace('cat', 'tiger'),
        'yes',
        true,
        '"</style>☃"',
        '7',
        3,
        ownRuns,
      ]);
    }
  });
});

describe('dropIntegrity', () => {
  test.each([
    ['<SCRIPT src=a INTEGRITY = "x>y" crossorigin></SCRIPT>', '<SCRIPT src=a crossorigin></SCRIPT>'],
    ["<link href=a integrity='x'rel=b><link href=a integrity=x />", '<link href=a rel=b><link href=a />'],
    [
      '<script type=importmap>{ "imports": {}, "integrity": {"a": "b"} }</script>',
      '<script type=importmap>{ "imports": {} }</script>',
    ],
  ])('turns %s into %s', async (page, wanted) => {
    expect((await through(dropIntegrity(), html(page))).text).toBe(wanted);
  });

  test('leaves what only looks like a check', async () => {
    const page =
      '<p integrity=x> integrity="x" <link data-integrity=x title=" integrity=x"><script>"<link integrity=x>"</script><script type=importmap>{</script>';
    expect(await through(dropIntegrity(), html(page))).toMatchObject({
      text: page,
      notes: expect.stringContaining('no integrity checks'),
    });
  });

  test('cleans Link headers, and removes the policy that demands a check', async () => {
    const link =
      '</a;integrity=1>; rel=preload; integrity="sha256-a,b"; as=script, </b>; Integrity=x; title="; integrity=y"';
    const { headers } = await through(
      dropIntegrity(),
      html('<p>', { link, 'integrity-policy': 'blocked-destinations=(script)' }),
    );
    expect([headers.link, headers['integrity-policy']]).toEqual([
      '</a;integrity=1>; rel=preload; as=script, </b>; title="; integrity=y"',
      undefined,
    ]);
  });

  test('in Chromium, a rewritten script loads with it and not without', async () => {
    const code = 'document.title += "cat;"';
    const map = JSON.stringify({ integrity: { '/module.js': hashOf(code) } });
    const body = `<script type="importmap">${map}</script><script src="/app.js" integrity="${hashOf(code)}"></script>`;
    const port = await httpsOrigin((req, res) => {
      if (req.url.endsWith('.js')) return serving('text/javascript', code)(req, res);
      if (req.url.includes('hashes'))
        return html(body, { [CSP]: `script-src '${hashOf(code)}' '${hashOf(map)}'` })(req, res);
      html(`${body}<script type="module">import "/module.js"</script>`)(req, res);
    });
    const page = await openPage(
      await startProxy([when('path:/drop', dropIntegrity()), replace('cat', 'tiger', 'type:js')]),
    );
    const titles = [];
    for (const path of ['/keep', '/drop', '/drop/hashes']) {
      await page.goto(`https://localhost:${port}${path}`);
      titles.push(await page.title());
    }
    expect(titles).toEqual(['', 'tiger;tiger;', 'tiger;']);
  });
});
