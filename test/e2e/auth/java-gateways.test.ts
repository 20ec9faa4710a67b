// The examples for three Java projects, with tokens and Redis values laid out as those projects write them.
import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { cleanUpLater } from '../../support/cleanup.ts';
import { request, startEcho } from '../../support/http.ts';
import { startRedis } from '../../support/redis.ts';
import { scratchDir, scratchFile } from '../../support/scratch.ts';
import { deploy, publish, register, startControl, startProxy } from '../../support/signalbox.ts';
import { routeDoc } from '../../support/table.ts';
import { until } from '../../support/until.ts';
import { filter, sign } from './guarded.ts';

const SECRET = 'qwertyuiopasdfghjklzxcvbnm';
let control, proxy, redis: Redis;

beforeAll(async () => {
  const [center, server, echo] = await Promise.all([startControl(), startRedis(), startEcho()]);
  const flags = ['--control', center.url, '--redis', server.url, '--allow-env', 'RUOYI_SECRET,JWT_SECRET_KEY'];
  flags.push('--allow-files', scratchDir());
  [control, proxy] = [center, await startProxy({ flags, env: { RUOYI_SECRET: SECRET, JWT_SECRET_KEY: SECRET } })];
  redis = new Redis(server.url);
  cleanUpLater(() => redis.disconnect());
  for (const service of ['ruoyi-auth', 'ruoyi-system', 'mall-admin', 'mall-portal'])
    await register(control, service, echo.port);
});

const serve = (name: string) => deploy(control, [proxy], readFileSync(`examples/${name}/routes.yaml`, 'utf8'));
const get = (path: string, token?: string, more = {}) =>
  request(proxy.port, path, { headers: { ...(token && { authorization: `Bearer ${token}` }), ...more } });

/** These front ends expect HTTP 200, and the refusal's code in the body. */
async function outcome(...asked: Parameters<typeof get>) {
  const { status, json } = await get(...asked);
  return status === 200 ? (json.code ?? 'passed') : `HTTP ${status}`;
}

test('RuoYi-Cloud', async () => {
  await serve('ruoyi-cloud');
  const claims = { user_key: 'f3a1', user_id: 1, username: '张 a+b' };
  const token = await sign(claims, Buffer.from(SECRET.slice(0, 24), 'base64'), { alg: 'HS512' });
  await redis.set('login_tokens:f3a1', '{"@type":"com.ruoyi.system.api.model.LoginUser","roles":Set["a"],"userid":1L}');

  const forged = { user_id: '2', 'from-source': 'inner' };
  const { url, headers } = (await get('/system/user/list', token, forged)).json;
  expect([url, headers]).toMatchObject([
    '/user/list',
    { user_key: 'f3a1', user_id: '1', username: '%E5%BC%A0%20a%2Bb' },
  ]);
  const open = (await get('/auth/login', undefined, forged)).json.headers;
  expect([headers['from-source'], open['from-source'], open.user_id]).toEqual([undefined, undefined, undefined]);
  expect((await get('/code')).json.captchaEnabled).toBe(false);

  expect(await outcome('/system/user/list')).toBe(401);
  expect(await outcome('/system/user/list', await sign(claims, Buffer.from(SECRET), { alg: 'HS512' }))).toBe(401);
  expect(await outcome('/file/a', token)).toBe(500);
  await redis.del('login_tokens:f3a1');
  expect(await outcome('/system/user/list', token)).toBe(401);
  const metrics = (await request(proxy.adminPort, '/metrics')).body;
  expect(metrics).toContain('requests_total{status="401"} 3');
});

test('RuoYi-Cloud-Plus', async () => {
  await serve('ruoyi-cloud-plus');
  const claims = { loginType: 'login', loginId: 'sys_user:1', rnStr: 'r', clientid: 'pc', userId: 1 };
  const token = await sign(claims, Buffer.from(SECRET));
  const key = (kind: string) => `global:Authorization:login:${kind}:${token}`;
  const idleFor = (seconds: number) =>
    redis.set(key('last-active'), `"${Date.now() - seconds * 1000},1800"`, 'EX', 600);
  await Promise.all([redis.set(key('token'), '"sys_user:1"'), idleFor(60)]);
  const pc = { clientid: 'pc' };

  const { headers } = (await get('/system/user/list', token, { ...pc, 'sa-same-token': 'mine' })).json;
  expect(await redis.get('global:Authorization:var:same-token')).toBe(`"${headers['sa-same-token']}"`);
  const [, renewedAt] = /^"(\d+),1800"$/.exec(await redis.get(key('last-active')));
  expect(Date.now() - Number(renewedAt)).toBeLessThan(30_000);
  expect(await redis.ttl(key('last-active'))).toBeGreaterThan(0);
  await redis.set('global:Authorization:var:same-token', '"next"');
  expect((await get('/auth/code')).json.headers['sa-same-token']).toBe('next');
  expect(await outcome(`/system/events?Authorization=Bearer+${token}&clientid=pc`)).toBe('passed');

  expect(await outcome('/system/a', token)).toBe(401);
  expect(await outcome('/system/a', token, { clientid: 'app' })).toBe(401);
  expect(await outcome('/system/a?Authorization=Bearer+other', token, pc)).toBe(401);
  expect(await outcome('/system/a', undefined, { ...pc, authorization: token })).toBe(401);
  expect(await outcome('/system/a', undefined, { ...pc, cookie: `Authorization=Bearer+${token}` })).toBe(401);
  await idleFor(1802);
  expect(await outcome('/system/a', token, pc)).toBe(401);
  await Promise.all([redis.set(key('token'), '"-4"'), idleFor(0)]);
  expect(await outcome('/system/a', token, pc)).toBe(401);
});

test('mall-swarm', async () => {
  await serve('mall-swarm');
  const adminInfo = {
    '@class': 'com.macro.mall.common.dto.UserDto',
    permissionList: ['java.util.ArrayList', ['1:商品 品牌']],
  };
  const dataMap = { '@class': 'java.util.concurrent.ConcurrentHashMap', adminInfo };
  await redis.mset({
    'Authorization:login:token:staff': '3',
    'Authorization:login:session:3': JSON.stringify({ loginId: ['java.lang.Long', 3], dataMap }),
    'Authorization:memberLogin:token:buyer': '3',
  });
  expect(await outcome('/mall-admin/brand/list', 'staff')).toBe('HTTP 503');
  const rules = {
    '/mall-admin/brand/**': '"1:商品 品牌"',
    '/mall-admin/*/list': '"2:列表"',
    '/mall-admin/order/**': '"8:订单"',
  };
  await redis.hset('auth:pathResourceMap', rules);

  const paths = ['brand/list', 'admin/info', 'order/1', 'ORDER/1', 'role/list'].map((path) => `/mall-admin/${path}`);
  expect(await Promise.all(paths.map((path) => outcome(path, 'staff')))).toEqual(['passed', 'passed', 403, 403, 403]);
  expect([await outcome(paths[0], 'buyer'), await outcome('/mall-admin/admin/login')]).toEqual([401, 'passed']);
  expect([await outcome('/mall-portal/cart', 'buyer'), await outcome('/mall-portal/cart', 'staff')]).toEqual([
    'passed',
    401,
  ]);
  await redis.hset('auth:pathResourceMap', '/mall-admin/admin/**', '{"cannot": "be read"}');
  await until('the new rule', async () => (await outcome('/mall-admin/admin/info', 'staff')) === 403);
});

test('a key outside the folders of --allow-files is refused', async () => {
  const guard = filter('JwtAuth', { publicKeyLocation: scratchFile('key.pem', 'a key') });
  await publish(control, routeDoc({ filters: [guard] }));
  const error = await until('the refusal', async () => (await request(proxy.adminPort, '/status')).json.error);
  expect(error).toContain('--allow-files');
});
