// nginx as the origin, so that what is measured is the proxy and not a server that is as slow as it.
import fs from 'node:fs';
import { gzipSync } from 'node:zlib';
import { MIB, page } from './bodies.mjs';
import { findProgram, folder, makeCertificate, startProxy, unusedPort } from './processes.mjs';

export const PAGE = page(100_000);
export const BULK_MIB = 256;
let started;

async function start() {
  const program = findProgram('nginx');
  if (!program) throw new Error('This part needs nginx. On Debian: apt-get install nginx-light');
  makeCertificate();
  const root = fs.mkdtempSync(`${folder}/nginx-`);
  fs.writeFileSync(`${root}/small`, Buffer.alloc(1024, 'x'));
  fs.writeFileSync(`${root}/page.html.gz`, gzipSync(PAGE));
  fs.writeFileSync(`${root}/bulk`, '');
  fs.truncateSync(`${root}/bulk`, BULK_MIB * MIB);
  const securePort = await unusedPort();
  const settings = (port) => `
    daemon off;
    master_process off;
    pid ${root}/pid;
    events { worker_connections 1024; }
    http {
      access_log off;
      client_body_temp_path ${root}; proxy_temp_path ${root}; fastcgi_temp_path ${root};
      scgi_temp_path ${root}; uwsgi_temp_path ${root};
      server {
        listen 127.0.0.1:${securePort} ssl http2;
        listen 127.0.0.1:${port};
        ssl_certificate ${folder}/origin.crt;
        ssl_certificate_key ${folder}/origin.key;
        ssl_protocols TLSv1.3;
        keepalive_requests 100000000;
        root ${root};
        default_type application/octet-stream;
        location /page.html { gzip_static always; default_type text/html; }
      }
    }`;
  const { port } = await startProxy((port) => {
    fs.writeFileSync(`${root}/nginx.conf`, settings(port));
    return [program, '-e', 'stderr', '-c', `${root}/nginx.conf`];
  });
  return { plain: `http://localhost:${port}`, secure: `https://localhost:${securePort}` };
}

/** Its two origins, which serve /small, /page.html and /bulk. It starts on the first call. */
export function nginx() {
  started ??= start();
  return started;
}
