// Ways round a guard that lie in how filters combine, or in how a request is spelled.
import { SECRET as secret, sign } from '../../../../e2e/auth/guarded.ts';
import { startEcho } from '../../../../support/http.ts';
import { routeDoc, tableOf } from '../../../../support/table.ts';

const JWT = { name: 'JwtAuth', args: { secret, claimHeaders: { sub: 'X-User-Id' } } };
const as = async (sub: string, more = {}) => ({
  headers: { authorization: `Bearer ${await sign({ sub })}`, ...more },
});

test("a default authenticator judges the client's request, not what the route makes of it", async () => {
  const filters = [
    `SetRequestHeader=Authorization, Bearer ${await sign({ sub: 'service' })}`,
    'MapRequestHeader=X-User-Id, uid',
  ];
  const defaults = {
    'spring.cloud.gateway.default-filters': ['AddResponseHeader=A, 1', 'AddResponseHeader=B, 1', JWT],
  };
  const { send } = await tableOf(routeDoc({ uri: (await startEcho()).url, filters }, defaults));
  expect((await send('/')).status).toBe(401);
  expect(JSON.parse((await send('/', await as('bob', { 'x-user-id': 'root' }))).body).headers.uid).toBe('bob');
});

test.each([[[]], [['CircuitBreaker=b']]])('a cache does not keep what it got through a forward (%j)', async (more) => {
  const guard = { name: 'ApiKeyAuth', args: { keys: { ann: secret }, header: 'X-Caller' } };
  const routes = [
    { predicates: ['Path=/in'], filters: [guard] },
    { uri: 'forward:/in', filters: ['LocalResponseCache', ...more] },
  ];
  const { send } = await tableOf(routeDoc(routes));
  expect([(await send('/', { headers: { 'x-caller': secret } })).status, (await send('/')).status]).toEqual([200, 401]);
});

test("one user's cached reply is marked private", async () => {
  const { send } = await tableOf(routeDoc({ filters: ['LocalResponseCache', JWT] }));
  const ann = await as('ann');
  for (let n = 0; n < 2; n++) expect((await send('/', ann)).headers.get('cache-control')).toMatch(/^private, max-age/);
});

test('a token has one spelling', async () => {
  const { send } = await tableOf(routeDoc({ filters: [JWT] }));
  const authorization = `Bearer ${await sign({ sub: 'ann' })}=`;
  expect((await send('/', { headers: { authorization } })).status).toBe(401);
});

test('a permission rule holds for every spelling that a server may read as its path', async () => {
  const rules = [{ path: '/api/userAdmin/**', role: 'admin' }, { path: '/api/**' }];
  const { send } = await tableOf(routeDoc({ filters: [JWT, { name: 'Permissions', args: { rules } }] }));
  const bob = await as('bob');
  for (const path of ['/api/userAdmin/x', '/api/USERADMIN/x', '/api/%55serAdmin/x', '/api/%3b/userAdmin/x'])
    expect([path, (await send(path, bob)).status]).toEqual([path, 403]);
  await expect(send('/api/;a/userAdmin/x', bob)).rejects.toMatchObject({ status: 400 });
  expect((await send('/api/Other;a/;jsessionid=1', bob)).status).toBe(200);
});
