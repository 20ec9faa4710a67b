import { setImmediate as nextTurn } from 'node:timers/promises';
import { gunzipSync, gzipSync } from 'node:zlib';
import { pino } from 'pino';
import { startEcho, startServer } from '../../../../support/http.ts';
import { routeDoc, tableOf } from '../../../../support/table.ts';

const JSON_TYPE = { 'content-type': 'application/json' };
const ENVELOPE = {
  name: 'ModifyResponseBody',
  args: { remove: ['items[*].cost'], wrap: 'data', statusAs: 'code', set: { message: '成功' } },
};

async function replyingWith(bytes: Buffer, headers: object, chunkSize = bytes.length) {
  const { url } = await startServer(async (_, reply) => {
    reply.writeHead(200, headers);
    for (let at = 0; at < bytes.length; at += chunkSize)
      await nextTurn(reply.write(bytes.subarray(at, at + chunkSize)));
    reply.end();
  });
  return url;
}

test.each(['plain', 'gzip'])('a %s reply that comes byte by byte is edited whole, with its digits', async (coding) => {
  const text = Buffer.from('{"id":9007199254740993,"items":[{"name":"茶😀","cost":1}]}');
  const uri = await (coding === 'gzip'
    ? replyingWith(gzipSync(text), { ...JSON_TYPE, 'content-encoding': 'gzip' }, 1)
    : replyingWith(text, JSON_TYPE, 1));
  const { bytes, headers } = await (await tableOf(routeDoc({ uri, filters: [ENVELOPE] }))).send('/');
  const edited = (headers.has('content-encoding') ? gunzipSync(bytes) : bytes).toString();
  expect(edited).toContain('"id":9007199254740993');
  expect(JSON.parse(edited)).toEqual({
    code: 200,
    message: '成功',
    data: { id: expect.any(Number), items: [{ name: '茶😀' }] },
  });
});

test('a request is edited, and other media types pass', async () => {
  const args = { remove: ['debug'], rename: { userName: 'name' }, set: { 'source.channel': 'gateway', count: '2' } };
  const { send } = await tableOf(
    routeDoc({ uri: (await startEcho()).url, filters: [{ name: 'ModifyRequestBody', args }] }),
  );
  const body = '{"debug":true,"userName":"李"}';
  const arrived = async (headers) => JSON.parse((await send('/', { body, headers })).body).body;
  expect(JSON.parse(await arrived(JSON_TYPE))).toEqual({ name: '李', source: { channel: 'gateway' }, count: 2 });
  expect(await arrived({ 'content-type': 'text/plain' })).toBe(body);
  expect((await send('/', { body: '{"a":', headers: JSON_TYPE })).status).toBe(400);
});

test('the buffer limit holds in both directions, also after unpacking', async () => {
  const large = JSON.stringify({ text: 'x'.repeat(5000) });
  const uri = await replyingWith(gzipSync(large), { ...JSON_TYPE, 'content-encoding': 'gzip' });
  const { send } = await tableOf(
    routeDoc({ uri, filters: ['CacheRequestBody', ENVELOPE] }, { 'signalbox.buffer-limit': '1KB' }),
  );
  expect([(await send('/', { body: large })).status, (await send('/')).status]).toEqual([413, 502]);
});

test.each([
  [{ jsonPath: 'items[*].sku', regexp: 'b\\d' }, 'application/json', '{"items":[{"sku":"a1"},{"sku":"b2"}]}'],
  [{ formField: 'kind', regexp: '快递' }, 'application/x-www-form-urlencoded', 'a=1&kind=%E5%BF%AB%E9%80%92'],
  [{ regexp: '<order>.*' }, 'text/xml', '<order>1</order>'],
])('ReadBody %j matches, and the body is still forwarded', async (args, type, body) => {
  const { send } = await tableOf(routeDoc({ uri: (await startEcho()).url, predicates: [{ name: 'ReadBody', args }] }));
  const headers = { 'content-type': type };
  expect(JSON.parse((await send('/', { body, headers })).body).body).toBe(body);
  expect((await send('/', { body: 'other', headers })).status).toBe(404);
});

test('wiretap and request logs show the traffic but no secret', async () => {
  let logged = '';
  const log = pino({}, { write: (line) => (logged += line) });
  const uri = await replyingWith(Buffer.from('{"access_token":"hush1","user":"ann"}'), {
    ...JSON_TYPE,
    'set-cookie': 's=hush2',
  });
  const { send } = await tableOf(routeDoc({ uri, filters: ['Wiretap', 'LogRequest=true'] }), { facilities: { log } });
  const headers = { ...JSON_TYPE, authorization: 'Bearer hush3' };
  await send('/?token=hush4&page=2', { headers, body: '{"password":{"old":"hush5"},"city":"Oslo"}' });
  expect(logged.trim().split('\n')).toHaveLength(2);
  expect(['ann', 'page=2', 'Oslo', 'hush'].map((text) => logged.includes(text))).toEqual([true, true, true, false]);
});

test('a second allow-origin value gets a warning, unless it is removed', async () => {
  const origin = 'https://shop.test';
  const uri = await replyingWith(Buffer.from('ok'), { 'access-control-allow-origin': origin });
  const outcome = async (filters: string[]) => {
    let warnings = 0;
    const facilities = { log: pino({ level: 'warn' }, { write: () => warnings++ }) };
    const { send } = await tableOf(
      routeDoc({ uri, filters, metadata: { cors: { allowedOrigins: origin, allowedMethods: 'GET' } } }),
      { facilities },
    );
    return [(await send('/', { headers: { origin } })).headers.getAll('access-control-allow-origin').length, warnings];
  };
  expect([await outcome([]), await outcome(['DedupeResponseHeader=Access-Control-Allow-Origin'])]).toEqual([
    [2, 1],
    [1, 0],
  ]);
});

describe.each([
  ['RemoveJsonAttributesResponseBody=secret'],
  [{ name: 'ModifyResponseBody', args: { remove: ['secret'] } }],
])('behind %j', (filter) => {
  const STORED = '{"id":1,"secret":"hush"}';
  let send: Awaited<ReturnType<typeof tableOf>>['send'];
  beforeAll(async () => {
    const { url: uri } = await startServer(({ url, headers }, reply) => {
      const tagged = { etag: '"v1"', 'content-length': STORED.length, 'accept-ranges': 'bytes' };
      const typed = { ...tagged, 'content-type': url === '/video' ? 'video/mp4' : 'application/json' };
      const part = { ...typed, 'content-length': 6, 'content-range': `bytes 17-22/${STORED.length}` };
      if (url === '/empty') reply.writeHead(204, JSON_TYPE).end();
      else if (url === '/page') reply.writeHead(206, { ...typed, 'content-range': 'items 0-0/9' }).end(STORED);
      else if (headers['if-none-match'] || headers['if-modified-since']) reply.writeHead(304, tagged).end();
      else if (headers.range?.includes(','))
        reply.writeHead(206, { 'content-type': 'multipart/byteranges' }).end('hush');
      else if (headers.range || url === '/unasked') reply.writeHead(206, part).end('"hush"');
      else reply.writeHead(200, typed).end(STORED);
    });
    ({ send } = await tableOf(routeDoc({ uri, filters: [filter] })));
  });
  const aboutBytes = ({ headers }) => ['etag', 'content-length', 'accept-ranges'].map((name) => headers.get(name));

  test('no range gets around the edit, and other media types keep theirs', async () => {
    for (const range of ['bytes=17-22', 'bytes=0-1,17-22'])
      expect(await send('/', { headers: { range } })).toMatchObject({ status: 200, body: '{"id":1}' });
    expect(await send('/unasked')).toMatchObject({ status: 502, code: 'invalid_body' });
    expect(await send('/page', { headers: { range: 'items=0-0' } })).toMatchObject({ status: 206, body: '{"id":1}' });
    expect(await send('/video', { headers: { range: 'bytes=17-22' } })).toMatchObject({ status: 206, body: '"hush"' });
  });

  test('no length or validator of the old bytes is left', async () => {
    const none = [undefined, undefined, undefined];
    expect(aboutBytes(await send('/'))).toEqual([undefined, '8', undefined]);
    expect(aboutBytes(await send('/', { method: 'HEAD' }))).toEqual(none);
    expect(aboutBytes(await send('/', { headers: { 'if-modified-since': new Date().toUTCString() } }))).toEqual(none);
    expect(aboutBytes(await send('/video', { method: 'HEAD' }))).toEqual(['"v1"', '24', 'bytes']);
    expect((await send('/video', { headers: { 'if-none-match': '"v1"' } })).headers.get('etag')).toBe('"v1"');
    expect(await send('/empty')).toMatchObject({ status: 204, body: '' });
  });
});
