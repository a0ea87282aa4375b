import { X509Certificate } from 'node:crypto';

export type Chain = [X509Certificate, ...X509Certificate[]];

/** The PEM blocks whose label ends in `label`, without the indentation and line ends that editors give them. */
export function pemBlocks(text: string, label: 'CERTIFICATE' | 'PRIVATE KEY'): string[] {
  const blocks: string[] = [];
  let open: string[] | undefined;
  // Files that were joined without a final line end put two markers on one line.
  for (const untrimmed of text.split(/[\r\n]+|(?<=-----)\uFEFF?(?=-----BEGIN)/)) {
    const line = untrimmed.trim();
    if (line.startsWith('-----BEGIN ')) open = line.endsWith(`${label}-----`) ? [] : undefined;
    if (line) open?.push(line);
    if (open && line.startsWith('-----END ')) {
      blocks.push(`${open.join('\n')}\n`);
      open = undefined;
    }
  }
  return blocks;
}

/** Throws when there is none, or one is damaged. */
export function certificatesIn(text: string): Chain {
  const [first, ...rest] = pemBlocks(text, 'CERTIFICATE').map((block) => new X509Certificate(block));
  if (!first) throw new Error('no certificate found');
  return [first, ...rest];
}

export function isRoot(certificate: X509Certificate): boolean {
  return certificate.issuer === certificate.subject;
}

/** A certificate and then its issuers, as far as they are among the others, in whatever order. */
export function chainFrom(first: X509Certificate, others: X509Certificate[]): Chain {
  const rest = others.filter((each) => each !== first);
  const issuer = isRoot(first) ? undefined : rest.find((each) => first.checkIssued(each));
  return issuer ? [first, ...chainFrom(issuer, rest)] : [first];
}

/** The name under which trust stores list a certificate. */
export function commonNameOf(certificate: X509Certificate): string {
  const subject = certificate.subject ?? '';
  return (/^CN=(.*)$/m.exec(subject)?.[1] ?? subject.replaceAll('\n', ', ')).replace(/\\(.)/g, '$1');
}
