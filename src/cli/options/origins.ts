import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const ORIGINS = {
  upstreamCa: { kind: kind.list(kind.path('FILE')), help: 'More certificates to trust for origins' },
  insecure: { kind: kind.list(kind.text('HOST')), help: "Do not verify this host's certificate, and allow old TLS" },
  http1Only: { kind: kind.list(kind.text('HOST')), help: 'Never ask this host over HTTP/2' },
  tls12Only: { kind: kind.list(kind.text('HOST')), help: 'Do not offer this host TLS 1.3' },
  clientCert: { kind: kind.byHost(kind.path('FILE')), help: 'A certificate (PEM or PKCS#12) to present to a host' },
  resolve: { kind: kind.byHost(kind.text('ADDRESS')), help: 'Connect to this address for a host' },
  upstreamProxy: { kind: kind.text('URL'), help: 'A parent proxy: http, https or socks5' },
} satisfies OptionTable;
