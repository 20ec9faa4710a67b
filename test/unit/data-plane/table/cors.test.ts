import { startEcho } from '../../../support/http.ts';
import { routeDoc, tableOf } from '../../../support/table.ts';

const preflight = (origin: string) => ({
  method: 'OPTIONS',
  headers: { origin, 'access-control-request-method': 'GET' },
});

test('preflights are passed on where a setting says so, through the policy and the guards', async () => {
  const { url: uri, seen } = await startEcho();
  const at = (id: string, more = {}) => ({ id, uri, predicates: [`Path=/${id}`], ...more });
  const routes = [
    at('usual'),
    at('on', { metadata: { 'pass-preflights': true, cors: { allowedOrigins: 'https://app.test' } } }),
    at('off', { metadata: { 'pass-preflights': false } }),
    at('guarded', { filters: [{ name: 'BasicAuth', args: { users: { ann: 'horse' } } }] }),
  ];
  const gateway = await tableOf(routeDoc(routes));
  const ask = async (id: string, origin = 'https://app.test') =>
    (await gateway.send(`/${id}`, preflight(origin))).status;
  const passed = () => seen.splice(0).map(({ url }) => url);

  expect([await ask('usual'), await ask('on'), await ask('on', 'https://else.test')]).toEqual([200, 200, 403]);
  expect(passed()).toEqual(['/on']);
  await gateway.reload(routeDoc(routes, { 'signalbox.pass-preflights': true }));
  expect([await ask('usual'), await ask('off'), await ask('guarded')]).toEqual([200, 200, 401]);
  expect([passed(), gateway.warnings]).toEqual([['/usual'], []]);
});
