import { startEcho } from '../../../../support/http.ts';
import { problemsOf, routeDoc, tableOf } from '../../../../support/table.ts';

test.each([
  'AddRequestParameter=back, https%3A%2F%2Fshop.test',
  'AddRequestParameter=a%3Ab, c',
  'RewriteRequestParameter=back, a%3Ab',
  'RemoveRequestParameter=a%3Ab',
  'SetPath=/a%3Ab',
  'PrefixPath=/a%3Ab',
  { name: 'CircuitBreaker', args: { fallbackUri: 'forward:/a%3Ab' } },
])('%j is warned of, since it would be encoded twice', async (filter) => {
  expect((await problemsOf(routeDoc({ filters: [filter] }))).join()).toMatch(/"%3A" looks percent-encoded already/);
});

test('escapes are kept where they are meant, and a percent sign alone is no escape', async () => {
  const filters = ['RewritePath=/x, /a%3Ab', 'AddRequestParameter=off, 50%'];
  const { send, warnings } = await tableOf(routeDoc({ uri: (await startEcho()).url, filters }));
  expect([JSON.parse((await send('/x')).body).url, warnings]).toEqual(['/a%3Ab?off=50%25', []]);
});
