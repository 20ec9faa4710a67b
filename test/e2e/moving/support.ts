import { request, startServer } from '../../support/http.ts';
import { nacosCaller } from '../../support/nacos.ts';
import { freePort } from '../../support/ports.ts';
import { startProcess } from '../../support/processes.ts';
import { BIN } from '../../support/signalbox.ts';
import { until } from '../../support/until.ts';

/** Instances that the tests register send no heartbeats. */
const LASTING = { 'preserved.heart.beat.timeout': '600000', 'preserved.ip.delete.timeout': '600000' };

export const lasting = (metadata = {}) => ({ metadata: JSON.stringify({ ...LASTING, ...metadata }) });

export async function startBridge(nacos: { url: string }, control: { url: string }, flags: (string | number)[] = []) {
  const adminPort = await freePort();
  const sides = ['--nacos', nacos.url, '--control', control.url, '--admin-port', adminPort];
  const running = startProcess(process.execPath, [BIN, 'bridge', ...sides, ...flags]);
  const status = async () => (await request(adminPort, '/status')).json;
  await until('the bridge', async () => (await status()).ready).catch((error) => {
    throw new Error(running.output, { cause: error });
  });
  return { adminPort, process: running, status };
}

export async function hostsOf(registry: { port: number }, serviceName: string, more: object = {}) {
  return (await nacosCaller(registry)('GET /v1/ns/instance/list', { serviceName, ...more })).json.hosts;
}

export function untilListed(registry: { port: number }, serviceName: string, ports: number[], more: object = {}) {
  return until(`${serviceName} at [${ports}]`, async () => {
    const listed = (await hostsOf(registry, serviceName, more)).map(({ port }) => port);
    return String(listed.sort()) === String(ports.toSorted());
  });
}

/**
 * A control node behind the paths and reply shapes of Nacos 3.0.3 as it is installed: the console calls of v1 answer
 * 410, and the admin calls of v3 stand in their place.
 */
export function startNacos3(behind: { port: number }) {
  const v1 = nacosCaller(behind);
  const success = (data: unknown) => [200, { code: 0, message: 'success', data }];
  const nameOf = ({ namespaceId: tenant, groupName: group, dataId }) => ({ tenant, group, dataId });
  const withHealth = ({ hosts }) => ({ hosts: hosts.map(({ valid, ...host }) => ({ ...host, healthy: valid })) });
  const calls = {
    'GET /v3/admin/core/namespace/list': async () => success((await v1('GET /v1/console/namespaces')).json.data),
    'GET /v3/admin/cs/config/list': async (given) => {
      const page = (await v1('GET /v1/cs/configs', { ...given, ...nameOf(given) })).json;
      const pageItems = page.pageItems.map(({ dataId, group, md5 }) => ({ dataId, groupName: group, md5 }));
      return success({ ...page, pageItems });
    },
    'GET /v3/admin/cs/config': async (given) => {
      const { status, body } = await v1('GET /v1/cs/configs', { ...nameOf(given), show: 'all' });
      return status === 200 && body
        ? success(JSON.parse(body))
        : [404, { code: 20_004, message: 'resource not found' }];
    },
    'GET /v3/admin/ns/service/list': async (given) => {
      const pageItems = (await v1('GET /v1/ns/catalog/services', given)).json.map((service) => {
        const clusters = Object.entries<{ hosts: [] }>(service.clusterMap);
        return { ...service, clusterMap: Object.fromEntries(clusters.map(([name, each]) => [name, withHealth(each)])) };
      });
      return success({ pagesAvailable: 1, pageItems });
    },
  };
  return startServer(async (incoming, reply) => {
    const url = new URL(incoming.url, 'http://nacos');
    const form = Buffer.concat(await incoming.toArray()).toString();
    const given = Object.fromEntries(new URLSearchParams(form || url.search));
    const call = `${incoming.method} ${url.pathname.replace('/nacos', '')}`;
    const passOn = () => v1(call, given).then(({ status, json }) => [status, json]);
    const [status, body] = await (call.includes('/v3/client/') ? passOn() : (calls[call]?.(given) ?? [410, {}]));
    reply.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(body));
  });
}
