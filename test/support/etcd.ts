import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { freePort } from './ports.ts';
import { findProgram, startProcess } from './processes.ts';
import { scratchDir } from './scratch.ts';
import { until } from './until.ts';

interface Certificate {
  certFile: string;
  keyFile: string;
}

/** A real etcd cluster on loopback, with its default limits. With `tls` it also asks clients for that certificate. */
export async function startEtcd({
  size = 1,
  tls,
  flags = [],
}: { size?: number; tls?: Certificate; flags?: string[] } = {}) {
  const ports = await Promise.all(Array.from({ length: size }, freePort));
  const peerUrl = (port: number) => `http://127.0.0.1:${port + 1000}`;
  const peers = ports.map((port) => `m${port}=${peerUrl(port)}`).join(',');
  const serverTls = tls
    ? ['--cert-file', tls.certFile, '--key-file', tls.keyFile, '--trusted-ca-file', tls.certFile]
    : [];
  const clientTls = tls ? ['--cacert', tls.certFile, '--cert', tls.certFile, '--key', tls.keyFile] : [];

  const members = ports.map((port) => {
    const url = `${tls ? 'https' : 'http'}://127.0.0.1:${port}`;
    const identity = ['--name', `m${port}`, '--initial-cluster', peers, '--initial-advertise-peer-urls', peerUrl(port)];
    const listeners = [
      '--listen-peer-urls',
      peerUrl(port),
      '--listen-client-urls',
      url,
      '--advertise-client-urls',
      url,
    ];
    const launch = (dataDir: string) =>
      startProcess(findProgram('etcd'), [...identity, ...listeners, ...serverTls, ...flags, '--data-dir', dataDir]);
    let dataDir = join(scratchDir(), 'etcd');
    const member = {
      url,
      process: launch(dataDir),
      kill: () => member.process.stop('SIGKILL'),
      /** After `kill`. With a snapshot file, from that instead of its own data. */
      async restart(snapshot?: string) {
        if (snapshot) {
          dataDir = join(scratchDir(), 'etcd');
          await ctl('snapshot', 'restore', snapshot, '--data-dir', dataDir, ...identity);
        }
        member.process = launch(dataDir);
      },
    };
    return member;
  });
  const urls = members.map(({ url }) => url);

  /** Runs etcdctl against the members that are alive. */
  async function ctl(...args: string[]) {
    const alive = members.filter(({ process }) => !process.child.killed).map(({ url }) => url);
    const endpoints = alive.length > 0 ? ['--endpoints', alive.join(',')] : [];
    return (await promisify(execFile)(findProgram('etcdctl'), [...endpoints, ...clientTls, ...args])).stdout;
  }
  const statuses = async () => JSON.parse(await ctl('endpoint', 'status', '-w', 'json'));
  const untilHealthy = () => until('etcd', () => ctl('endpoint', 'health', '--command-timeout', '1s').then(() => true));

  await untilHealthy();
  return {
    urls,
    /** The flags of a control node on this cluster. */
    store: ['--etcd', urls.join(',')],
    members,
    ctl,
    untilHealthy,
    leader: () =>
      until('an etcd leader', async () => {
        const leading = (await statuses()).find(({ Status }) => Status.leader === Status.header.member_id);
        return members.find(({ url }) => url === leading?.Endpoint);
      }),
    /** Drops all history. */
    async compact() {
      const { header } = JSON.parse(await ctl('put', 'compaction', 'now', '-w', 'json'));
      await ctl('compact', '--physical', String(header.revision));
    },
  };
}
