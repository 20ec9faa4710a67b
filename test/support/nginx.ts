import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { findProgram, startProcess } from './processes.ts';
import { scratchDir } from './scratch.ts';
import { until } from './until.ts';

const TEMP_PATHS = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'];

async function accepts(port: number) {
  const socket = connect(port, '127.0.0.1');
  await once(socket, 'connect');
  return socket.destroy();
}

/** Runs nginx with `http` as the content of its http block. */
export function startNginx(port: number, http: string, connections = 4096) {
  const paths = TEMP_PATHS.map((name) => `${name}_temp_path ${name};`).join(' ');
  return runNginx(
    port,
    () => `pid nginx.pid; events { worker_connections ${connections}; } http { access_log off; ${paths} ${http} }`,
  );
}

/** Runs nginx with a whole configuration, made for its own folder, and waits until it listens on `port`. */
export async function runNginx(port: number, configurationFor: (folder: string) => string) {
  const prefix = scratchDir();
  const file = join(prefix, 'nginx.conf');
  writeFileSync(file, configurationFor(prefix));
  // Scratch folders are private to their owner, so the workers must not become another user.
  const settings = `daemon off; ${userInfo().uid === 0 ? 'user root;' : ''}`;
  const running = startProcess(findProgram('nginx'), ['-p', prefix, '-c', file, '-e', 'stderr', '-g', settings]);
  // The pid file shows that it is this nginx that has the port.
  await until(
    'nginx',
    () => running.child.exitCode !== null || (existsSync(join(prefix, 'nginx.pid')) && accepts(port)),
  );
  if (running.child.exitCode !== null) throw new Error(`nginx ended: ${running.output}`);
  return { port, process: running, url: `http://127.0.0.1:${port}` };
}
