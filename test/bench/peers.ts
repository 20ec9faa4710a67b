// The upstream and the other proxies, each with one worker, kept connections and no access log.
import { fileURLToPath } from 'node:url';
import { request } from '../support/http.ts';
import { startNginx } from '../support/nginx.ts';
import { freePort } from '../support/ports.ts';
import { findProgram, startProcess } from '../support/processes.ts';
import { scratchDir, scratchFile } from '../support/scratch.ts';
import { until } from '../support/until.ts';
import { LOAD_CORE, pin } from './machine.ts';

const KEEP_ALIVE = 'keepalive_requests 100000000;';

/** One nginx on two ports. A path that ends in /large gives 1 MB, and any other 100 bytes. */
export async function startUpstream() {
  const ports = [await freePort(), await freePort()];
  const listens = ports.map((port) => `listen 127.0.0.1:${port};`).join(' ');
  const locations = `location / { return 200 ${'x'.repeat(100)}; }
    location ~ /large$ { alias ${scratchFile('large', Buffer.alloc(1 << 20, 'x'))}; }`;
  pin(await startNginx(ports[0], `sendfile on; ${KEEP_ALIVE} server { ${listens} ${locations} }`), LOAD_CORE);
  return ports;
}

async function startPeer(port: number, program: string, args: (string | number)[], env?: object) {
  const running = startProcess(program, args, { env });
  await until(program, async () => (await request(port, '/')).status === 200);
  return { url: `http://127.0.0.1:${port}`, process: running };
}

const nodePeer = (name: string) => (port: number, upstream: number) =>
  startPeer(port, process.execPath, [fileURLToPath(new URL('node-peers.mjs', import.meta.url)), name, port, upstream]);

export const PEERS = {
  'http-proxy': nodePeer('http-proxy'),
  '@fastify/http-proxy': nodePeer('fastify'),

  Caddy(port: number, upstream: number) {
    const file = `{\n admin off\n auto_https off\n}\n:${port} {\n bind 127.0.0.1\n reverse_proxy 127.0.0.1:${upstream} {
      transport http {\n keepalive_idle_conns_per_host 256\n compression off\n}\n}\n}`;
    const env = { GOMAXPROCS: '1', XDG_CONFIG_HOME: scratchDir(), XDG_DATA_HOME: scratchDir() };
    return startPeer(port, findProgram('caddy'), ['run', '--config', scratchFile('Caddyfile', file)], env);
  },

  nginx(port: number, upstream: number, tls?: { certFile: string; keyFile: string }) {
    const secure =
      tls && `ssl; ssl_protocols TLSv1.3; ssl_certificate ${tls.certFile}; ssl_certificate_key ${tls.keyFile}`;
    const http = `${KEEP_ALIVE} upstream up { server 127.0.0.1:${upstream}; keepalive 256; ${KEEP_ALIVE} }
      server { listen 127.0.0.1:${port} ${secure ?? ''}; location / { proxy_pass http://up; proxy_http_version 1.1;
        proxy_set_header Connection ""; proxy_buffering off; proxy_buffer_size 64k; proxy_buffers 4 64k; } }`;
    return startNginx(port, http, 12_000);
  },

  HAProxy(port: number, upstream: number) {
    const file = `global\n nbthread 1\n maxconn 1000
      defaults\n mode http\n timeout connect 5s\n timeout client 60s\n timeout server 60s\n http-reuse always
      listen bench\n bind 127.0.0.1:${port}\n server up 127.0.0.1:${upstream}\n`;
    return startPeer(port, findProgram('haproxy'), ['-db', '-f', scratchFile('haproxy.cfg', file)]);
  },
};
