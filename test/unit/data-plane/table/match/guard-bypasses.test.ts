// A request that passes by a guarded route only by its spelling does not reach that service through another.
import { z } from 'zod';
import { definePredicate } from '../../../../../data-plane/plugin.ts';
import { routeDoc, type Sent, tableOf } from '../../../../support/table.ts';

const GUARD = 'IpRestriction=10.0.0.1';
const SERVED = 'no_instance';
const REFUSED = 'ambiguous_request';
const open = (...predicates: string[]) => ({ uri: 'lb://shop', predicates });
const guarded = (...predicates: string[]) => ({ ...open(...predicates), filters: [GUARD] });
const REST = open('Path=/**');
const ADMIN = guarded('Path=/admin/**');
const codeOf = async (routes: object[], path: string, sent: Sent = {}, root = {}) =>
  (await (await tableOf(routeDoc(routes, root))).send(path, sent)).code;

test.each([
  ...['/Admin/x', '/admin%2Fx', '/admin%252fx', '/admin%5Cx', '/admin%3Ba/x', '/a/%252e%252e/admin'].map((path) => [
    path,
    REFUSED,
  ]),
  ...['/admin/x', '/admin;a/x', '/%61dmin/x'].map((path) => [path, 'address_refused']),
  ...['/Other/x', '/files/a%2Fb', '/administration'].map((path) => [path, SERVED]),
])('beside a guarded /admin/**, %s gets %s', async (path, code) => {
  expect(await codeOf([ADMIN, REST], path)).toBe(code);
});

test.each([
  ['a pattern with capitals', [guarded('Path=/userAdmin/*.Do'), REST], '/useradmin/a.do', REFUSED],
  ['a last slash', [guarded('Path=/admin, false'), REST], '/admin/', REFUSED],
  ['a lost last slash', [guarded('Path=/admin/'), REST], '/admin', REFUSED],
  ['a lost last slash', [guarded('Path=/users/{id}/'), open('Path=/users/**')], '/users/7', REFUSED],
  ['a pattern that fits any name', [guarded('Path=/{tenant}/, /admin/**'), REST], '/Admin/x', REFUSED],
  ['a regex', [guarded('Path=/{kind:admin|root}'), REST], '/ROOT', REFUSED],
  ['an earlier open route', [open('Path=/files/*'), guarded('Path=/**')], '/files/a%2Fsecret', REFUSED],
  ['another guard', [ADMIN, { ...REST, filters: ['IpRestriction=127.0.0.1'] }], '/Admin', REFUSED],
  ['a guarded forward', [{ ...ADMIN, uri: 'forward:/in' }, REST], '/Admin', REFUSED],
  ['an earlier open route', [open('Path=/files/*'), guarded('Path=/**')], '/files/A', SERVED],
  ['another service', [ADMIN, { ...REST, uri: 'lb://wiki' }], '/Admin', SERVED],
  ['another host', [guarded('Path=/admin', 'Host={name}.inside'), REST], '/Admin', SERVED],
  ['another address', [guarded('Path=/a/**', 'RemoteAddr=10.0.0.0/8'), REST], '/a/B', SERVED],
  ['a route for that spelling', [ADMIN, open('Path=/ADMIN/**')], '/ADMIN/x', SERVED],
  ['a regex for capitals', [guarded('Path=/{code:[A-Z]+}'), REST], '/orders', SERVED],
  ['the same guard', [ADMIN, guarded('Path=/**')], '/Admin', 'address_refused'],
])('with %s, %#', async (_, routes, path, code) => {
  expect(await codeOf(routes, path)).toBe(code);
});

test('a route that guards a method is not passed by naming that method in another way', async () => {
  const routes = [guarded('Path=/orders/**', 'Method=GET, DELETE'), REST];
  const asked: [string, Sent][] = [
    ['/orders/1?_method=delete', { method: 'POST' }],
    ['/orders/1', { body: 'a=1&_method=DELETE' }],
    ['/orders/1', { method: 'HEAD' }],
    ['/orders/1', { body: 'a=1&_method=PUT' }],
    ['/other', { body: '_method=DELETE' }],
  ];
  const codes = await Promise.all(asked.map(([path, sent]) => codeOf(routes, path, sent)));
  expect(codes).toEqual([REFUSED, REFUSED, REFUSED, SERVED, SERVED]);
});

test.each([
  [['Path=/admin/**', 'Heder=X-Key'], SERVED],
  [['Pth=/admin/**'], 'guard_misconfigured'],
])('a stored guarded route with %j shuts what may be its own, and no other service', async (predicates, beside) => {
  const routes = [open('Path=/first'), guarded(...predicates), { ...open('Path=/wiki'), uri: 'lb://wiki' }, REST];
  const { send, warnings } = await tableOf(
    routeDoc(routes, { 'spring.cloud.gateway.fail-on-route-definition-error': false }),
  );
  const codes = await Promise.all(['/admin/x', '/a', '/first', '/wiki'].map(async (path) => (await send(path)).code));
  expect(codes).toEqual(['guard_misconfigured', beside, SERVED, SERVED]);
  expect(warnings.join()).toMatch(/may not be skipped .*other routes to its service refuse/);
});

test("a guarded route's predicate that fails does not leave the request to the next route", async () => {
  const create = () => ({ test: () => Promise.reject(new Error('no tenants')) });
  const plugins = [{ predicates: [definePredicate({ name: 'Broken', summary: '', args: z.object({}), create })] }];
  const { send } = await tableOf(routeDoc([guarded('Path=/admin', 'Broken'), REST]), { plugins });
  expect([(await send('/admin')).code, (await send('/a')).code]).toEqual(['guard_misconfigured', SERVED]);
});
