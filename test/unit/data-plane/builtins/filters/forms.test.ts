import { startEcho } from '../../../../support/http.ts';
import { routeDoc, tableOf } from '../../../../support/table.ts';

test.each([
  [{ remove: ['admin'] }, 'a=%D5%C5&admin=1&%61dmin=2&admin[0]=3&admin.x=4&admins=5', 'a=%D5%C5&admins=5'],
  [{ remove: ['items[*].price'] }, 'items[0].price=1&items[0].sku=a&price=2', 'items[0].sku=a&price=2'],
  [{ rename: { 'user.login': 'name' } }, 'user.login=a+b&user.name=c', 'user.name=a+b'],
  [{ set: { client: 'a&b', n: 2 } }, 'client=mine&x', 'x&client=a%26b&n=2'],
  [
    { set: { 'items[*].ok': true } },
    'items[0].ok=no&items[1].a=1',
    'items[1].a=1&items%5B0%5D.ok=true&items%5B1%5D.ok=true',
  ],
  [{ wrap: 'data' }, 'a=1', 'a=1'],
])('a form is edited by %j', async (args, body, expected) => {
  const { send } = await tableOf(
    routeDoc({ uri: (await startEcho()).url, filters: [{ name: 'ModifyRequestBody', args }] }),
  );
  const headers = { 'content-type': 'application/x-www-form-urlencoded; charset=UTF-8' };
  expect(JSON.parse((await send('/', { headers, body })).body).body).toBe(expected);
});
