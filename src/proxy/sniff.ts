// Tells what a client speaks from its first bytes.

export type SniffResult =
  | { kind: 'http1'; target?: string | undefined }
  | { kind: 'http2' | 'other' }
  | { kind: 'tls'; servername?: string; protocols: string[]; quickCurve: boolean };

const HTTP2_PREFACE = 'PRI * HTTP/2.0\r\n';
const USUAL_METHOD = /^[\r\n]*(?:GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|TRACE|CONNECT) /;
const REQUEST_LINE = /^[\r\n]*[\w-]+ +(\S+) +HTTP\/1\.\d *\r?\n/;
const REQUEST_LINE_START = /^[\r\n]*(?:[A-Z][A-Z_-]*(?: +(?:[/*h]\S*(?: +(?:H[HTP/.\d]*\r?)?)?)?)?)?$/;
const [HANDSHAKE_RECORD, CLIENT_HELLO, SERVER_NAME, GROUPS, ALPN] = [22, 1, 0, 10, 16];
const [P256, X25519] = [23, 29];
const MAX_HELLO = 64 * 1024;

/** The handshake message in the first TLS records, once all of it is there. */
function handshakeIn(bytes: Buffer): Buffer | undefined {
  const fragments: Buffer[] = [];
  for (let at = 0; at + 5 <= bytes.length; ) {
    const end = at + 5 + bytes.readUInt16BE(at + 3);
    if (end > bytes.length) break;
    fragments.push(bytes.subarray(at + 5, end));
    at = end;
  }
  const message = Buffer.concat(fragments);
  return message.length >= 4 && message.length >= 4 + message.readUIntBE(1, 3) ? message : undefined;
}

/** Finds the server name, the ALPN list, and whether a quick curve is on offer (RFC 8446, section 4.1.2). */
function readHello(message: Buffer): SniffResult {
  const hello: SniffResult = { kind: 'tls', protocols: [], quickCurve: false };
  let at = 4 + 2 + 32;
  const vector = (lengthSize: number): Buffer => {
    const start = at + lengthSize;
    at = start + message.readUIntBE(at, lengthSize);
    return message.subarray(start, at);
  };
  // The session id, the cipher suites and the compression methods.
  for (const lengthSize of [1, 2, 1]) vector(lengthSize);
  for (at += 2; at + 4 <= 4 + message.readUIntBE(1, 3); ) {
    const type = message.readUInt16BE(at);
    at += 2;
    const data = vector(2);
    if (type === SERVER_NAME) hello.servername = data.toString('latin1', 5, 5 + data.readUInt16BE(3));
    for (let i = 2; type === GROUPS && i < data.length; i += 2) {
      hello.quickCurve ||= [P256, X25519].includes(data.readUInt16BE(i));
    }
    for (let i = 2; type === ALPN && i < data.length; i += 1 + data.readUInt8(i)) {
      hello.protocols.push(data.toString('latin1', i + 1, i + 1 + data.readUInt8(i)));
    }
  }
  return hello;
}

function recogniseTls(bytes: Buffer): SniffResult | undefined {
  if ((bytes[1] ?? 3) !== 3 || (bytes[5] ?? CLIENT_HELLO) !== CLIENT_HELLO || bytes.length > MAX_HELLO)
    return { kind: 'other' };
  const message = handshakeIn(bytes);
  try {
    return message && readHello(message);
  } catch {
    return { kind: 'other' };
  }
}

/** Undefined while the bytes so far could still begin TLS or HTTP. */
export function sniff(bytes: Buffer, maxHeaderSize: number): SniffResult | undefined {
  if (bytes[0] === HANDSHAKE_RECORD) return recogniseTls(bytes);
  const text = bytes.toString('latin1');
  if (text.startsWith(HTTP2_PREFACE)) return { kind: 'http2' };
  const line = REQUEST_LINE.exec(text);
  if (line) return { kind: 'http1', target: line[1] };
  if (!REQUEST_LINE_START.test(text)) return { kind: 'other' };
  // So long a line is left to the HTTP reader, which gets its rest in linear time.
  if (text.length > Math.min(maxHeaderSize, 4096)) return { kind: USUAL_METHOD.test(text) ? 'http1' : 'other' };
  return undefined;
}
