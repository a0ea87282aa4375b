// The other proxies, as far as they are installed. Each has a version, the loads that it cannot serve, and `start`.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { findProgram, folder, inBench, startProxy } from './processes.mjs';

const CERTIFICATE = `${folder}/origin.crt`;
const KEY = `${folder}/origin.key`;
const NATIVE_LACKS = ['h2', 'rewrite', 'new-host'];
const DEBIAN_GOPATH = '/usr/share/gocode';

const versionOf = (program, flag) => /\d+(\.\d+)+/.exec(execFileSync(program, [flag], { encoding: 'utf8' }))?.[0];

function squid() {
  const program = findProgram('squid');
  if (!program || !execFileSync(program, ['-v']).includes('--with-openssl')) return undefined;
  const settings = (port) => `
    http_port 127.0.0.1:${port} ssl-bump generate-host-certificates=off tls-cert=${CERTIFICATE} tls-key=${KEY}
    tls_outgoing_options cafile=${CERTIFICATE}
    ssl_bump bump all
    http_access allow all
    cache deny all
    access_log none
    cache_log /dev/null
    pid_filename none
    pinger_enable off
    max_filedescriptors 1024
    dns_nameservers 127.0.0.1
    hosts_file ${folder}/hosts
    visible_hostname localhost\n`;
  // Started by root, it reads these files as a user of its own.
  fs.chmodSync(folder, 0o711);
  for (const file of [CERTIFICATE, KEY]) fs.chmodSync(file, 0o644);
  fs.writeFileSync(`${folder}/hosts`, '127.0.0.1 localhost\n');
  const argvFor = (port) => {
    fs.writeFileSync(`${folder}/squid.conf`, settings(port));
    return [program, '-N', '-n', `bench${port}`, '-f', `${folder}/squid.conf`];
  };
  return { name: `Squid ${versionOf(program, '-v')}`, lacks: NATIVE_LACKS, start: () => startProxy(argvFor) };
}

function goproxy() {
  if (!findProgram('go') || !fs.existsSync(`${DEBIAN_GOPATH}/src/github.com/elazarl/goproxy`)) return undefined;
  const env = { ...process.env, GOPATH: DEBIAN_GOPATH, GO111MODULE: 'off', GOFLAGS: '' };
  execFileSync('go', ['build', '-o', `${folder}/goproxy`, inBench('kit/goproxy.go')], { env });
  const argvFor = (port) => [`${folder}/goproxy`, port, CERTIFICATE, KEY];
  const start = () => startProxy(argvFor, { SSL_CERT_FILE: CERTIFICATE, GOMAXPROCS: '1' });
  return { name: 'goproxy', lacks: NATIVE_LACKS, start };
}

function mitmproxy() {
  const program = findProgram('mitmdump');
  if (!program) return undefined;
  const argvFor = (port, rewrite) => [
    program,
    '--quiet',
    '--listen-host=127.0.0.1',
    `--listen-port=${port}`,
    `--set=confdir=${folder}/mitmproxy`,
    '--set=connection_strategy=lazy',
    `--set=ssl_verify_upstream_trusted_ca=${CERTIFICATE}`,
    rewrite ? '--set=modify_body=/~s/cat/tiger' : '--set=stream_large_bodies=1m',
  ];
  const start = (rewrite) => startProxy((port) => argvFor(port, rewrite));
  return { name: `mitmproxy ${versionOf(program, '--version')}`, lacks: [], start };
}

function inNode(name, peers) {
  const env = { NODE_PATH: `${peers}/node_modules`, NODE_EXTRA_CA_CERTS: CERTIFICATE };
  return (rewrite) =>
    startProxy((port) => [process.execPath, inBench('kit/peer.cjs'), name, port, folder, rewrite ? 'yes' : ''], env);
}

function fromNpm(name, lacks, peers) {
  const manifest = `${peers}/node_modules/${name}/package.json`;
  if (!peers || !fs.existsSync(manifest)) return undefined;
  return { name: `${name} ${JSON.parse(fs.readFileSync(manifest)).version}`, lacks, start: inNode(name, peers) };
}

/** No proxy can beat this on a download, so it is a limit and not a peer. */
export const relay = { name: 'A Node program that only copies bytes', start: inNode('relay') };

/** `peers` is the folder in which those from npm are installed. */
export function installedPeers(peers) {
  const all = {
    Squid: squid(),
    goproxy: goproxy(),
    'http-mitm-proxy': fromNpm('http-mitm-proxy', ['h2', 'new-host'], peers),
    mockttp: fromNpm('mockttp', [], peers),
    mitmproxy: mitmproxy(),
  };
  const missing = Object.keys(all).filter((name) => !all[name]);
  if (missing.length > 0) console.error(`Not installed, and left out: ${missing.join(', ')}. See docs/performance.md.`);
  return Object.values(all).filter(Boolean);
}
