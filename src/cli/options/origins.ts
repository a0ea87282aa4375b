import type { OptionTable } from './option.ts';
import * as kind from './values.ts';

export const ORIGINS = {
  upstreamCa: { kind: kind.list(kind.path('FILE')), help: 'More certificates to trust for origins' },
  insecure: { kind: kind.list(kind.text('HOST')), help: "Do not verify this host's certificate" },
  clientCert: { kind: kind.byHost(kind.path('FILE')), help: 'A certificate and its key (PEM) to present to a host' },
  resolve: { kind: kind.byHost(kind.text('ADDRESS')), help: 'Connect to this address for a host' },
  upstreamProxy: { kind: kind.text('URL'), help: 'A parent proxy: http, https or socks5' },
} satisfies OptionTable;
