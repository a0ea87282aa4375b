// Marionette is Firefox's remote control. Each of its messages is JSON, after its length in bytes and a colon.
import net from 'node:net';

export type Command = [name: string, parameters: object];

/** Sends each command once the one before has been answered. Rejects with the first error. */
export async function sendCommands(port: number, commands: Command[], signal: AbortSignal): Promise<void> {
  const socket = net.connect({ port, host: '127.0.0.1', signal }).setEncoding('latin1');
  let unread = '';
  let sent = 0;
  for await (const chunk of socket) {
    unread += chunk;
    const start = unread.indexOf(':') + 1;
    if (start === 0 || unread.length - start < Number.parseInt(unread, 10)) continue;
    // Firefox speaks first, with an object. An answer is [1, id, error, result].
    const error = JSON.parse(unread.slice(start))[2];
    if (error) throw new Error(error.message);
    unread = '';
    const command = commands[sent++];
    if (!command) return;
    const json = JSON.stringify([0, sent, ...command]);
    socket.write(`${Buffer.byteLength(json)}:${json}`);
  }
  throw new Error('it closed the connection');
}
