// How a phone finds the set-up page: this machine's addresses, and a QR code that holds one.
import { createRequire } from 'node:module';
import os from 'node:os';
import { isLoopback } from '../http/hosts.ts';

export function isWildcard(host: string): boolean {
  return host === '0.0.0.0' || /^[0:]*::[0:]*$/.test(host);
}

/** Where other devices reach a proxy that listens on `host`. Private addresses come first: a phone likely shares those. */
export function remoteAddresses(host: string): string[] {
  if (!isWildcard(host)) return isLoopback(host) ? [] : [host];
  try {
    const all = Object.values(os.networkInterfaces()).flatMap((addresses) => addresses ?? []);
    const rank = (address: string): number => [/^192\.168\./, /^10\./, /./].findIndex((kind) => kind.test(address));
    const outward = all.filter(({ internal, family }) => !internal && family === 'IPv4').map(({ address }) => address);
    return outward.sort((a, b) => rank(a) - rank(b));
  } catch {
    // Android and some sandboxes do not list their interfaces.
    return [];
  }
}

/** Rows of squares, with `true` for a dark one. A camera needs the light border. */
function qrSquares(url: string, border: number): boolean[][] {
  const { encode }: typeof import('uqr') = createRequire(import.meta.url)('uqr');
  return encode(url, { border }).data;
}

export function qrSvg(url: string): string {
  const rows = qrSquares(url, 4);
  const squares = rows.flatMap((row, y) => row.flatMap((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : [])));
  return (
    `<svg class="qr" role="img" aria-label="QR code" viewBox="0 0 ${rows.length} ${rows.length}" shape-rendering="crispEdges">` +
    `<rect width="100%" height="100%" fill="#fff"/><path d="${squares.join('')}"/></svg>`
  );
}

/** Lines for a terminal, two rows to a line. The light squares are drawn, so without colors it needs a dark background. */
export function qrLines(url: string, colors: boolean): string[] {
  const rows = qrSquares(url, 2);
  const lines: string[] = [];
  for (let y = 0; y < rows.length; y += 2) {
    const blocks = rows[y]?.map((dark, x) => '█▄▀ '[Number(dark) + (rows[y + 1]?.[x] ? 2 : 0)]).join('') ?? '';
    lines.push(colors ? `\x1b[97;40m${blocks}\x1b[0m` : blocks);
  }
  return lines;
}
