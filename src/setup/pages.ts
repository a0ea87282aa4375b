import type { OutgoingHttpHeaders } from 'node:http';
import type { Middleware, Request } from '../chain/types.ts';
import { hostAndPort, isLoopback, normalHost, parseAuthority, unmapped } from '../http/hosts.ts';
import { identify } from '../tls/identity.ts';
import { DOWNLOAD_NAME, OWN_HOST, renderPage } from './page.ts';
import { CONTENT_SECURITY_POLICY } from './page-assets.ts';
import { remoteAddresses } from './phone.ts';

const TEXT = 'text/plain; charset=utf-8';

/** The set-up page and its downloads. `cert` is the CA as PEM. `host` is the address that the proxy listens on. */
export function setupPages(cert: string, host: string): Middleware {
  const ca = identify(cert);
  return function setupPage(req, res): unknown {
    const send = (type: string, body: string | Buffer, more?: OutgoingHttpHeaders, status = 200): unknown => {
      const always = { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff' };
      res.writeHead(status, { 'Content-Type': type, 'Content-Length': Buffer.byteLength(body), ...always, ...more });
      return res.end(req.method === 'HEAD' ? undefined : body);
    };
    if (req.method !== 'GET' && req.method !== 'HEAD') return send(TEXT, misdirected(req), { Allow: 'GET, HEAD' }, 405);
    switch (req.path) {
      case '/': {
        // The curl line that the proxy prints when it starts ends here, in a terminal.
        if (req.ssl && !req.headers.accept?.includes('text/html'))
          return send(TEXT, `Mumpsimus works: this came from the proxy over HTTPS, signed by "${ca.name}".\n`);
        const page = renderPage(ca, proxyAddress(req), phoneAddress(req, host), req.headers['user-agent'] ?? '');
        return send('text/html; charset=utf-8', page, { 'Content-Security-Policy': CONTENT_SECURITY_POLICY });
      }
      case '/ca.crt':
      case '/ca.pem':
        return send('application/x-pem-file', ca.anchor.toString(), asFile('attachment', 'crt'));
      case '/ca.der':
        // iOS offers to install a certificate only when it comes inline, and with this type.
        return send('application/x-x509-ca-cert', ca.anchor.raw, asFile('inline', 'cer'));
      case '/proxy.pac':
        return send('application/x-ns-proxy-autoconfig', proxyAutoConfig(proxyAddress(req)));
      case `/check/${ca.nickname}`:
        // The path names the CA, so another proxy's answer does not count, and other sites learn nothing of it.
        return send(TEXT, 'ok\n', { 'Access-Control-Allow-Origin': '*', Connection: 'close' });
      default:
        return send(TEXT, misdirected(req), {}, 404);
    }
  };
}

function asFile(how: 'attachment' | 'inline', extension: string): OutgoingHttpHeaders {
  return { 'Content-Disposition': `${how}; filename="${DOWNLOAD_NAME}.${extension}"` };
}

function misdirected(req: Request): string {
  const address = proxyAddress(req);
  return (
    `This is the Mumpsimus proxy itself, which has only a set-up page: http://${address}/\n` +
    `To reach a site, give ${address} as the client's HTTP and HTTPS proxy, or start it with --reverse URL.\n`
  );
}

/** As this client reaches it. Behind a port mapping, only the Host header knows. */
function proxyAddress(req: Request): string {
  const named = parseAuthority(req.headers.host ?? '', req.ssl);
  if (named && named.host !== OWN_HOST && /^[\w.:-]+$/.test(named.host)) return hostAndPort(named.host, named.port);
  const { localAddress = '', localPort = 0 } = req.socket;
  return hostAndPort(normalHost(unmapped(localAddress)) ?? '127.0.0.1', localPort);
}

/** As a phone reaches it. Undefined when the proxy listens for this machine alone. */
function phoneAddress(req: Request, host: string): string | undefined {
  if (!isLoopback(unmapped(req.socket.localAddress ?? ''))) return proxyAddress(req);
  const [address] = remoteAddresses(host);
  return address && hostAndPort(address, req.socket.localPort ?? 0);
}

/** With DIRECT after it, a system that still has this file keeps its network when the proxy is stopped. */
function proxyAutoConfig(address: string): string {
  return `function FindProxyForURL(url, host) {\n  return "PROXY ${address}; DIRECT";\n}\n`;
}
