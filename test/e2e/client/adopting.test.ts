// Our own Nacos API stands in for an existing Nacos.
import { createApiClient } from '../../../shared/api/client.ts';
import { request, startEcho, startServer } from '../../support/http.ts';
import { nacosCaller } from '../../support/nacos.ts';
import { freePort } from '../../support/ports.ts';
import { startProcess } from '../../support/processes.ts';
import {
  BIN,
  deregister,
  publish,
  register,
  runCli,
  startControl,
  startProxy,
  untilServing,
} from '../../support/signalbox.ts';
import { scratchDir } from '../../support/scratch.ts';
import { until } from '../../support/until.ts';

const LOGIN = { username: 'admin', password: 'correct horse' };
const login = ['--nacos-username', LOGIN.username, '--nacos-password', LOGIN.password];
const routeTo = (uri: string) => JSON.stringify([{ id: 'r', uri }]);

let nacos;
beforeAll(async () => (nacos = await startControl({ flags: ['--admin-password', LOGIN.password] })));

test('proxies on one host follow their own namespaces, honour the last removal, and outlive the Nacos', async () => {
  const echo = await startEcho();
  const follow = (...more: string[]) =>
    startProxy({ flags: ['--nacos', `127.0.0.1:${nacos.port}`, ...login, ...more] });
  const [proxy, other] = await Promise.all([follow(), follow('--namespace', 'dev')]);
  const answers = (status: number) =>
    until(`a ${status}`, async () => (await request(proxy.port, '/')).status === status);
  await publish(nacos, routeTo('lb://orders'), LOGIN);
  await publish(nacos, routeTo('no://op'), { tenant: 'dev', ...LOGIN });
  await Promise.all([untilServing(proxy, routeTo('lb://orders')), untilServing(other, routeTo('no://op'))]);
  await register(nacos, 'orders', echo.port, LOGIN);
  await answers(200);
  await deregister(nacos, 'orders', echo.port, LOGIN);
  await answers(503);
  await register(nacos, 'orders', echo.port, LOGIN);
  await answers(200);

  await nacos.process.stop('SIGKILL');
  await until('the trouble', () => proxy.process.output.includes('cannot reach'));
  expect((await request(proxy.port, '/')).status).toBe(200);
  nacos = await startControl(nacos);
  await publish(nacos, routeTo(echo.url), LOGIN);
  await untilServing(proxy, routeTo(echo.url));
  expect(proxy.process.output).not.toMatch(/horse/);
});

test('a Nacos that refuses is asked with pauses, and never with the password in a URL', async () => {
  const asked: string[] = [];
  const refusing = await startServer(({ url }, reply) => asked.push(url) && reply.writeHead(403).end());
  const ports = ['--port', await freePort(), '--admin-port', await freePort(), '--cache-dir', scratchDir()];
  const proxy = startProcess(process.execPath, [BIN, 'proxy', ...ports, '--nacos', refusing.url, ...login]);
  await until('the start', () => proxy.stdout.includes('listening'));
  expect(asked.length).toBeLessThan(30);
  await until('the log to give the cause', () => proxy.output.includes('the login of admin got 403'));
  expect(proxy.output + asked.join()).not.toMatch(/horse/);
});

test('import copies namespaces and configs, and names a route document that cannot be used here', async () => {
  const call = nacosCaller(nacos);
  await call('POST /v1/console/namespaces', { customNamespaceId: 'prod', namespaceName: '生产', ...LOGIN });
  for (let n = 0; n < 103; n++)
    await publish(nacos, `n: ${n}\r\n`, { tenant: 'prod', dataId: `c${n}.yaml`, desc: '说明', ...LOGIN });
  await publish(nacos, 'routes: [{uri: "no://op", predicates: [Path=/], filters: [JavaFilter]}]', {
    tenant: 'prod',
    dataId: 'edge',
    ...LOGIN,
  });
  const target = await startControl();
  await startProxy({ flags: ['--control', target.url, '--namespace', 'prod', '--data-id', 'edge'] });

  const run = (...more: string[]) =>
    runCli(['import', '--from-nacos', nacos.url, ...login, '--control', target.url, '--namespaces', 'prod', ...more]);
  expect(await run()).toMatchObject({
    code: 1,
    stdout: expect.stringMatching(/prod: published 103 configs.*\n {2}refused DEFAULT_GROUP\/edge: .*JavaFilter/),
  });
  const api = createApiClient(target.url);
  expect(await api('GET /config', { namespace: 'prod', dataId: 'c102.yaml' })).toMatchObject({
    content: 'n: 102\r\n',
    type: 'yaml',
    description: '说明',
  });
  expect((await api('GET /namespaces')).at(-1)).toMatchObject({ id: 'prod', name: '生产' });
  expect((await run()).stderr).toMatch(/already holds 103/);
  expect((await run('--on-conflict', 'skip')).stdout).toMatch(/published 0 configs, skipped 103/);
});
