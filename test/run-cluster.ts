// `npm run cluster`: the topology of the fault suite, to play with. It keeps nothing.
import { messageOf } from '../shared/errors.ts';
import { cleanUp } from './support/cleanup.ts';
import { PROXY_SERVICE, startTopology } from './support/topology.ts';

const { SIGNALBOX_PORT = 8080, SIGNALBOX_CONTROL_PORT = 8848, SIGNALBOX_ADMIN_PASSWORD: chosen } = process.env;

const stop = (code: number) => cleanUp().then(() => process.exit(code));
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => stop(0));

try {
  const ports = { gatewayPort: Number(SIGNALBOX_PORT), controlPort: Number(SIGNALBOX_CONTROL_PORT) };
  const { etcd, redis, controls, proxies, nginx, front, password, token } = await startTopology({
    ...ports,
    password: chosen,
  });
  const parts = { etcd: etcd.members, redis: [redis], control: controls, proxy: proxies, nginx: [nginx] };
  for (const [name, all] of Object.entries(parts)) {
    for (const { url, process } of all)
      console.log(`${name.padEnd(8)} pid ${String(process.child.pid).padEnd(8)} ${url}`);
  }
  const nodes = controls.map(({ url }) => url).join();
  console.log(`\nList the proxies:  dig @127.0.0.1 -p ${controls[0].dnsPort} +short ${PROXY_SERVICE}.signalbox`);
  console.log(
    `Add one:           SIGNALBOX_TOKEN=${token} node dist/signalbox.js proxy --control ${nodes} --redis ${redis.url}`,
    `--host 127.0.0.4 --port ${proxies[0].port} --id proxy-4 --register ${PROXY_SERVICE}`,
  );
  console.log(
    `\nConsole  ${front.url}  (admin, ${chosen ? 'with your password' : password})\nGateway  ${nginx.url}\n\nCtrl-C stops everything.`,
  );
} catch (error) {
  console.error(
    `The cluster did not start: ${messageOf(error)}\nIt needs: sudo apt-get install etcd-server etcd-client redis-server nginx libnginx-mod-stream`,
  );
  await stop(1);
}
