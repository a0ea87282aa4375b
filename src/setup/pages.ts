import type { OutgoingHttpHeaders } from 'node:http';
import type { Middleware, Request } from '../chain/types.ts';
import { hostAndPort, isLoopback, normalHost, parseAuthority, unmapped } from '../http/hosts.ts';
import { type CaIdentity, identify } from '../tls/identity.ts';
import { DOWNLOAD_NAME, OWN_HOST, renderPage } from './page.ts';
import { CONTENT_SECURITY_POLICY } from './page-assets.ts';
import { remoteAddresses } from './phone.ts';

interface Answer {
  status?: number;
  type: string;
  body: string | Buffer;
  headers?: OutgoingHttpHeaders;
}

const TEXT = 'text/plain; charset=utf-8';

/** The set-up page and its downloads. `ca` is PEM, and holds no key. `host` is the address that the proxy listens on. */
export function setupPages({ ca, host = '127.0.0.1' }: { ca: string; host?: string }): Middleware {
  const identity = identify(ca);
  return function setupPage(req, res): void {
    const { status = 200, type, body, headers } = answer(req, identity, host);
    res.writeHead(status, {
      'Content-Type': type,
      'Content-Length': Buffer.byteLength(body),
      'Cache-Control': 'no-store',
      'X-Content-Type-Options': 'nosniff',
      ...headers,
    });
    res.end(req.method === 'HEAD' ? undefined : body);
  };
}

function answer(req: Request, ca: CaIdentity, host: string): Answer {
  if (req.method !== 'GET' && req.method !== 'HEAD') {
    return { status: 405, type: TEXT, body: misdirected(req), headers: { Allow: 'GET, HEAD' } };
  }
  switch (req.path) {
    case '/':
      return frontPage(req, ca, host);
    case '/ca.crt':
    case '/ca.pem': {
      const headers = { 'Content-Disposition': `attachment; filename="${DOWNLOAD_NAME}.crt"` };
      return { type: 'application/x-pem-file', body: ca.anchor.toString(), headers };
    }
    case '/ca.der': {
      // iOS offers to install a certificate only when it comes inline, and with this type.
      const headers = { 'Content-Disposition': `inline; filename="${DOWNLOAD_NAME}.cer"` };
      return { type: 'application/x-x509-ca-cert', body: ca.anchor.raw, headers };
    }
    case '/proxy.pac':
      return { type: 'application/x-ns-proxy-autoconfig', body: proxyAutoConfig(proxyAddress(req)) };
    case `/check/${ca.nickname}`:
      // The path names the CA, so another proxy's answer does not count, and other sites learn nothing of it.
      return { type: TEXT, body: 'ok\n', headers: { 'Access-Control-Allow-Origin': '*', Connection: 'close' } };
    default:
      return { status: 404, type: TEXT, body: misdirected(req) };
  }
}

function frontPage(req: Request, ca: CaIdentity, host: string): Answer {
  // The curl line that the proxy prints when it starts ends here, in a terminal.
  if (req.ssl && !req.headers.accept?.includes('text/html')) {
    return { type: TEXT, body: `Mumpsimus works: this came from the proxy over HTTPS, signed by "${ca.name}".\n` };
  }
  const body = renderPage(ca, proxyAddress(req), phoneAddress(req, host), req.headers['user-agent'] ?? '');
  return { type: 'text/html; charset=utf-8', body, headers: { 'Content-Security-Policy': CONTENT_SECURITY_POLICY } };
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
