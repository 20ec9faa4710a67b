// Another spelling of a request, or of a stored value, meets the same guard.
import { shownValue } from '../../../../../data-plane/sdk/harmless.ts';
import { bearer, filter, SECRET as secret, sign } from '../../../../e2e/auth/guarded.ts';
import { startServer } from '../../../../support/http.ts';
import { startRedis } from '../../../../support/redis.ts';
import { routeDoc, tableOf } from '../../../../support/table.ts';

const JWT = filter('JwtAuth', { secret });
const as = async (claims: object = {}) => bearer(await sign({ sub: 'ann', ...claims }));
const guarded = (...filters: object[]) => tableOf(routeDoc({ filters }, { none: '' }));

test.each([
  ['/users/*', '/users/7', '/users/'],
  ['/users/*', '/users/7/', '/users/;a'],
  [['/a', '${none}'], '/a', '/'],
  [['/a', '/${undefined-name}/**'], '/a', '/$b/admin'],
])('except %j opens %s and not %s', async (except, open, shut) => {
  const { send } = await guarded(filter('JwtAuth', { secret, except }));
  expect([(await send(open)).status, (await send(shut)).status]).toEqual([200, 401]);
});

describe.each([
  ['/users/*', '/users', '/users/7', '/users/'],
  ['/api/{code:[A-Z]+}', '/api/admin', '/api/EUR', '/api/ADMIN'],
])('a rule for %s leaves %s protected', (lenient, path, open, shut) => {
  const statuses = async ({ send }) => {
    const caller = await as({ role: 'user' });
    return [(await send(open, caller)).status, (await send(shut, caller)).status];
  };

  test('in the document', async () => {
    const rules = [{ path: [lenient] }, { path, role: 'admin' }];
    expect(await statuses(await guarded(JWT, filter('Permissions', { rules })))).toEqual([200, 403]);
  });

  test('in Redis', async () => {
    const { client: redis } = await startRedis();
    await redis.hset('rules', lenient, 'user', path, 'admin');
    const filters = [JWT, filter('Permissions', { rulesKey: 'rules', rulesGrant: 'role' })];
    expect(await statuses(await tableOf(routeDoc({ filters }), { facilities: { redis } }))).toEqual([200, 403]);
  });
});

test('a forward to a path with a doubled slash meets the route of that path', async () => {
  const old = { uri: 'forward:/old', predicates: ['Path=/old/{*rest}'], filters: ['SetPath=/{rest}'] };
  const { send } = await tableOf(routeDoc([old, { predicates: ['Path=/admin/**'], filters: [JWT] }, {}]));
  expect((await send('/old/admin/users')).status).toBe(401);
});

test("a client's own identity header is removed under any punctuation", async () => {
  const { send } = await guarded(filter('JwtAuth', { secret, except: '/**', claimHeaders: { sub: 'X-User-Id' } }));
  const { exchange } = await send('/a', { headers: { 'X.User.Id': '1', X_User_Id: '1' } });
  expect(exchange.request.headers.toLines()).toEqual(['Host', 'gateway.test']);
});

test("loginKey takes none of Sa-Token's marks for a login", async () => {
  const { client: redis } = await startRedis();
  await redis.mset('login:good', '"7"', 'login:long', `{"a":"${'b'.repeat(500)}"}`, 'login:kicked', '"-5"');
  await redis.hset('login:hash', 'user', '7');
  const filters = [filter('JwtAuth', { secret, loginKey: 'login:{sid}' })];
  const { send } = await tableOf(routeDoc({ filters }), { facilities: { redis } });
  const statusOf = async (sid: string) => (await send('/', await as({ sid }))).status;
  expect(await Promise.all(['good', 'long', 'hash', 'kicked'].map(statusOf))).toEqual([200, 200, 200, 401]);
});

test('a cache that is keyed by a list in a claim keeps callers with other lists apart', async () => {
  let calls = 0;
  const { url } = await startServer((_, reply) => reply.setHeader('Cache-Control', 'public').end(`${++calls}`));
  const filters = [JWT, filter('LocalResponseCache', { keyBy: 'claim:roles' })];
  const { send } = await tableOf(routeDoc({ uri: url, filters }));
  const bodies: string[] = [];
  for (const role of ['admin', 'guest', 'admin']) bodies.push((await send('/', await as({ roles: [role] }))).body);
  expect(bodies).toEqual(['1', '2', '1']);
});

test('a short random key is masked under a harmless name too', () => {
  const values = ['Zx9fQ2kL1', 'OAuth2Login', 'orders-v2'];
  expect(values.map((value) => shownValue('X-App-Id', value))).toEqual(['******', 'OAuth2Login', 'orders-v2']);
});

test('a POST that names another method meets the rule of that method', async () => {
  const { send } = await guarded(filter('Permissions', { rules: [{ method: 'DELETE', path: '/**', role: 'admin' }] }));
  const post = async (target: string, headers = {}) => (await send(target, { method: 'POST', headers })).status;
  const statuses = [post('/a'), post('/a?_method=delete'), post('/a', { 'X-HTTP-Method-Override': 'DELETE' })];
  expect(await Promise.all(statuses)).toEqual([200, 401, 401]);
});
