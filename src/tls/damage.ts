import type { TLSSocket } from 'node:tls';

/**
 * After a record that does not decrypt, TLS reads nothing more, yet Node leaves the socket open. On a socket that no
 * `tls.Server` made, it reports that with `_tlsError` alone.
 */
export function closeWhenDamaged(socket: TLSSocket): void {
  // The event comes from within a read, and HTTP/2 may be in the middle of that.
  socket.once('_tlsError', (error: Error) => setImmediate(() => socket.destroy(error)));
}
