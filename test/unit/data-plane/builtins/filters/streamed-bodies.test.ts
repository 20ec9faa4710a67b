// Guards that look into a body while it flows.
import { Readable } from 'node:stream';
import { ClientBody } from '../../../../../data-plane/server/client-body.ts';
import { filter } from '../../../../e2e/auth/guarded.ts';
import { startServer } from '../../../../support/http.ts';
import { routeDoc, tableOf } from '../../../../support/table.ts';

const FORM = { 'content-type': 'application/x-www-form-urlencoded' };
const MULTIPART = { 'content-type': 'multipart/form-data; boundary=b' };
const LONG = `a=${'b'.repeat(70_000)}`;
const RULES = filter('Permissions', { rules: [{ method: 'DELETE', path: '/orders/**', role: 'admin' }] });
const part = (name: string, value: string) => `--b\r\nContent-Disposition: form-data; ${name}\r\n\r\n${value}\r\n`;

/** The outcome is `whole` if the upstream got all of the body, and otherwise the code of the refusal. */
async function behind(guard: object) {
  const { url } = await startServer((request, reply) => {
    let size = 0;
    request.on('data', ({ length }) => (size += length)).on('end', () => reply.end(String(size)));
  });
  const { send } = await tableOf(routeDoc({ uri: url, filters: [guard] }));
  return async (chunks: string[], headers = {}, path = '/orders/1') => {
    const body = new ClientBody(Readable.from(chunks.map((each) => Buffer.from(each))), undefined, 10_000, undefined);
    const reply = await send(path, { body, headers });
    body.close();
    return reply.body === String(chunks.join('').length) ? 'whole' : reply.code;
  };
}

test('RequestSize counts a body that has no length', async () => {
  const post = await behind(filter('RequestSize', { maxSize: 10 }));
  expect([await post(['12345', '67890']), await post(['12345', '67890', '1'])]).toEqual(['whole', 'body_too_large']);
});

test('a form that names a method meets the rule of that method', async () => {
  const post = await behind(RULES);
  const forms: [string[], object][] = [
    [['_method=delete'], FORM],
    [['a=1&%5Fme', 'thod=%44ELETE'], FORM],
    [['_method=DELETE'], {}],
    ...['[_method]', '_method%5D', '_method[]', '_method%00x'].map((name) => [[`${name}=DELETE`], FORM]),
    [[part('name=a', '1')], { 'content-type': `multipart/form-data; boundary=${'b'.repeat(71)}` }],
    [[part('name="_met\r\nhod"', 'DELETE')], MULTIPART],
    [[`_method=DELETE&${LONG}`, 'c'], FORM],
    [[part('name=a', '1')], { 'content-type': `${MULTIPART['content-type']}; boundary=c` }],
    [['packed'], { ...FORM, 'content-encoding': 'gzip' }],
    [['wide'], { 'content-type': `${FORM['content-type']}; charset=utf-16` }],
    ...['name="_method"', 'NAME=_method', 'name="_me\\thod"', "name*=utf-8''%5Fmethod"].map((name) => [
      [part(name, 'DELETE')],
      MULTIPART,
    ]),
  ];
  for (const [chunks, headers] of forms) expect(await post(chunks, headers)).toBe('unauthenticated');
});

test('other forms arrive whole, however long', async () => {
  const post = await behind(RULES);
  const outcomes = [
    await post(['payment_method=DELETE&user[_method]=DELETE&_method='], FORM),
    await post([part('name=f', LONG), ...part('name=g\r\nContent-Type: text/plain', '1'), '--b--\r\n'], MULTIPART),
    await post([`${LONG}&_method=PUT`, `&${LONG}`, LONG], FORM),
    await post([part('name="_method"', 'put'), part('name="f"', LONG), 'a; name="_method"'], MULTIPART),
    await post(['{"a":"&_method=DELETE"}'], { 'content-type': 'application/json' }),
    await post([LONG, '&_method=DELETE'], FORM, '/other'),
  ];
  expect(outcomes).toEqual(outcomes.map(() => 'whole'));
});

test('a form is cut off where it names a method too late to be judged', async () => {
  const post = await behind(RULES);
  const outcomes = [
    await post([LONG, '&_method=DELETE'], FORM),
    await post([`${LONG}&_method=`, 'DELETE'], FORM),
    await post([`${LONG}&_me`, 't', 'hod=DELETE'], FORM),
    await post([`${LONG}&${'['.repeat(5000)}`, `_method%00${'x'.repeat(5000)}`, '=DELETE'], FORM),
    await post([part('name=f', LONG), '-', '-b\r\nContent-Disposition: form-data;', 'name="_method"'], MULTIPART),
  ];
  expect(outcomes).toEqual(outcomes.map(() => 'ambiguous_request'));
});
