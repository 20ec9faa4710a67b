import { createApiClient } from '../../../shared/api/client.ts';
import { untilDegraded, untilRecovered } from '../../support/faults.ts';
import { runCli, startControl, startProxy } from '../../support/signalbox.ts';
import { until } from '../../support/until.ts';

const PASSWORD = 'a long password';

let control, api, token;
beforeAll(async () => {
  control = await startControl({ flags: ['--admin-password', PASSWORD] });
  const login = await createApiClient(control.url)('POST /session', { username: 'admin', password: PASSWORD });
  api = createApiClient(control.url, () => login.token);
  await allowIn('public');
  ({ secret: token } = await api('POST /tokens', { name: 'proxies', roles: ['reader', 'edge'] }));
});

const allowIn = (...namespaces: string[]) =>
  api('PUT /roles', { name: 'edge', grants: namespaces.map((namespace) => ({ namespace, right: 'register' })) });
const start = (...flags: string[]) => startProxy({ flags: ['--control', control.url, '--token', token, ...flags] });
const instanceOf = (service: string, namespace = 'public') =>
  until(`an instance of ${service}`, async () => (await api('GET /instances', { namespace, service })).items[0]);

test('registers the advertised address with its labels, and again when it has been removed', async () => {
  await start('--register', 'edge', '--advertise', '[fd00::7]:80', '--label', 'zone=a', '--cluster', 'east');
  const instance = await instanceOf('edge');
  expect(instance).toMatchObject({ ip: 'fd00::7', port: 80, cluster: 'east', metadata: { zone: 'a' }, healthy: true });
  await api('DELETE /instance', { service: 'edge', ip: instance.ip, port: 80 });
  await instanceOf('edge');
});

test('without the right to register it serves, says why it is not listed, and registers once it may', async () => {
  const proxy = await start('--register', 'edge', '--namespace', 'prod');
  await untilDegraded(proxy, 'registration', /may not register instances in the namespace prod/);
  expect((await api('GET /services', { namespace: 'prod' })).total).toBe(0);
  await allowIn('public', 'prod');
  expect(await instanceOf('edge', 'prod')).toMatchObject({ ip: '127.0.0.1', port: proxy.port });
  await untilRecovered(proxy, 'registration');
});

test.each([
  [['--file', 'routes.yml', '--register', 'edge'], '--register needs --control'],
  [['--control', 'http://127.0.0.1:1', '--register', 'edge', '--advertise', '0.0.0.0'], 'that others can reach'],
])('refuses %j', async (flags, message) => {
  expect((await runCli(['proxy', ...flags])).stderr).toContain(message);
});
