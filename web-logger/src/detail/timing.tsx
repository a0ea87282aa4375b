import type { VNode } from 'preact';
import type { Detail } from '../../../src/logger/protocol.ts';
import type { Peer, Timings } from '../../../src/traffic/record.ts';
import { Hint, Section } from '../ui/blocks.tsx';
import { type Field, Fields } from '../ui/captured.tsx';
import { formatDuration, formatVersion } from '../ui/format.ts';

const PHASES: [keyof Timings, string][] = [
  ['dns', 'Name look-up'],
  ['connect', 'Connecting'],
  ['tls', 'TLS handshake'],
  ['sent', 'Sending'],
  ['firstByte', 'Waiting'],
  ['end', 'Receiving'],
];

function Phases({ timings }: { timings: Timings }): VNode {
  const total = Math.max(0.001, ...Object.values(timings));
  let start = 0;
  const phases = PHASES.map(([phase, label]): Field => {
    const ended = timings[phase];
    if (ended === undefined) return [label, undefined];
    // An origin may answer before the request has all been sent.
    const [from, length] = [start, Math.max(0, ended - start)];
    start += length;
    const style = { marginLeft: `${(100 * from) / total}%`, width: `${(100 * length) / total}%` };
    const bar = (
      <div class="phase">
        <div class={phase} style={style} />
        {formatDuration(length)}
      </div>
    );
    return [phase === 'end' && timings.firstByte === undefined ? 'Until the end' : label, bar];
  });
  const whole = <b class="phase">{timings.end === undefined ? 'still open' : formatDuration(timings.end)}</b>;
  return <Fields plain fields={[...phases, ['Total', whole]]} />;
}

function Connection({ title, peer, version }: { title: string; peer?: Peer; version?: string }): VNode | null {
  if (!peer) return null;
  const { address, port, tls } = peer;
  const certificate = tls?.certificate;
  return (
    <Section title={title}>
      <Fields
        plain
        fields={[
          ['Address', `${address.includes(':') ? `[${address}]` : address}:${port}`],
          ['Protocol', version && formatVersion(version)],
          ['TLS', tls ? `${tls.protocol}, ${tls.cipher}` : 'none'],
          ['Server name', tls?.servername],
          ['ALPN', tls?.alpn],
          ['Certificate', certificate?.subject],
          ['Issuer', certificate?.issuer],
          ['Names', certificate?.names],
          ['Valid', certificate && `${certificate.validFrom} to ${certificate.validTo}`],
          ['SHA-256', certificate?.sha256],
        ]}
      />
    </Section>
  );
}

export function TimingTab({ detail: { timings, request, response, client, origin } }: { detail: Detail }): VNode {
  return (
    <>
      <Section title="Phases">
        <Phases timings={timings} />
        {origin && timings.connect === undefined && <Hint>The connection to the origin was already open.</Hint>}
      </Section>
      <Connection title="Connection to the origin" peer={origin} version={response?.httpVersion} />
      <Connection title="Connection from the client" peer={client} version={request.httpVersion} />
    </>
  );
}
