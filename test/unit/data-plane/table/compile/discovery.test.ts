import { startEcho } from '../../../../support/http.ts';
import { serviceAt, tableOf } from '../../../../support/table.ts';

let port: number;
beforeAll(async () => ({ port } = await startEcho()));

const locator = (settings: object) =>
  JSON.stringify({ 'spring.cloud.gateway.discovery.locator': { enabled: true, ...settings } });
const arrives = async ({ send }, path: string) => {
  const { status, body } = await send(path);
  return status === 200 ? JSON.parse(body).url : status;
};

test('routes come and go with the services, and a name cannot become a pattern', async () => {
  const gateway = await tableOf(locator({ 'lower-case-service-id': true }));
  expect(await arrives(gateway, '/orders/7')).toBe(404);
  await gateway.setServices([serviceAt('**', port), serviceAt('ORDERS', port)]);
  expect([await arrives(gateway, '/orders/7?a=b'), await arrives(gateway, '/other/7')]).toEqual(['/7?a=b', 404]);
  await gateway.setServices([]);
  expect(await arrives(gateway, '/orders/7')).toBe(404);
});

test('the locator takes an include rule, predicates and filters', async () => {
  const document = locator({
    'include-expression': "metadata['edge'] == 'true'",
    predicates: [{ name: 'Path', args: { pattern: "'/api/' + serviceId.replace('-service', '') + '/**'" } }],
    filters: [{ name: 'StripPrefix', args: { parts: '2' } }],
  });
  const services = [serviceAt('cart-service', { port, metadata: { edge: 'true' } }), serviceAt('stock-service', port)];
  const gateway = await tableOf(document, { services });
  expect([await arrives(gateway, '/api/cart/1'), await arrives(gateway, '/api/stock/1')]).toEqual(['/1', 404]);
});

test('an expression is never code', async () => {
  await expect(tableOf(locator({ 'url-expression': 'T(java.lang.System).getenv()' }))).rejects.toThrow('quoted text');
});

test("Zuul's routes strip their prefixes, drop sensitive headers and cover the other services", async () => {
  const document = `zuul:
  prefix: /api
  ignored-services: secret*
  ignored-patterns: /**/admin/**
  routes:
    users: /people/**
    legacy: { path: /old/**, url: 'http://127.0.0.1:${port}/base', strip-prefix: false }`;
  const gateway = await tableOf(document, {
    services: ['users', 'stock', 'secrets'].map((name) => serviceAt(name, port)),
  });
  const paths = ['/api/people/1', '/api/old/1', '/api/stock/1', '/api/secrets/1', '/api/people/admin/1'];
  expect(await Promise.all(paths.map((path) => arrives(gateway, path)))).toEqual(['/1', '/base/old/1', '/1', 404, 404]);
  const { body } = await gateway.send('/api/people/1', { headers: { cookie: 'a=1', other: 'kept' } });
  expect([JSON.parse(body).headers.cookie, JSON.parse(body).headers.other]).toEqual([undefined, 'kept']);
});
