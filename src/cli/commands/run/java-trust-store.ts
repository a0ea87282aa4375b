import { createHash } from 'node:crypto';

const MAGIC = 0xfeedfeed;
const VERSION = 2;
const TRUSTED_CERTIFICATE = 2;
/** The password of Java's own store. Java reads the certificates without it, but `keytool` asks for one. */
const PASSWORD = 'changeit';
/** The format mixes these words into its checksum. */
const CHECKSUM_SALT = 'Mighty Aphrodite';

function integer(value: number, bytes: number): Buffer {
  const buffer = Buffer.alloc(bytes);
  buffer.writeUIntBE(value, 0, bytes);
  return buffer;
}

function text(value: string): Buffer[] {
  return [integer(value.length, 2), Buffer.from(value)];
}

/** Certificates (PEM) as a JKS file, which every version of Java reads. Java does not read a bundle of PEM. */
export function javaTrustStore(roots: string[]): Buffer {
  const entries = roots.flatMap((root, index) => {
    const der = Buffer.from(root.replace(/-----[^-]+-----/g, ''), 'base64');
    const date = Buffer.alloc(8);
    return [
      integer(TRUSTED_CERTIFICATE, 4),
      ...text(`root-${index}`),
      date,
      ...text('X.509'),
      integer(der.length, 4),
      der,
    ];
  });
  const store = Buffer.concat([integer(MAGIC, 4), integer(VERSION, 4), integer(roots.length, 4), ...entries]);
  const checksum = createHash('sha1').update(Buffer.from(PASSWORD, 'utf16le').swap16()).update(CHECKSUM_SALT);
  return Buffer.concat([store, checksum.update(store).digest()]);
}
