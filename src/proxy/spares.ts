// A browser opens up to six connections to a new host, and drops the spare ones once the first speaks HTTP/2. No request
// can go on before the origin has been reached. So until then the spares' handshakes wait, and most never happen.
import type { Socket } from 'node:net';

/** In milliseconds. A rule may answer some requests for an origin that cannot be reached. */
const PATIENCE = 250;

/** Calls `shakeHands` once `dialling` has settled, unless the client drops the paused socket first. */
export function holdSpare(socket: Socket, dialling: Promise<unknown>, shakeHands: () => void): void {
  // A socket tells of its end only once it is empty, so the hello is put aside meanwhile.
  const hello: Buffer = socket.read();
  const drop = (): Socket => socket.destroy();
  socket.on('end', drop);
  void new Promise((resolve) => {
    setTimeout(resolve, PATIENCE).unref();
    dialling.then(resolve, resolve);
  }).then(() => {
    if (socket.off('end', drop).destroyed) return;
    socket.unshift(hello);
    shakeHands();
  });
}
