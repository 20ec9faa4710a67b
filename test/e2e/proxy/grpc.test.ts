import { once } from 'node:events';
import http2 from 'node:http2';
import grpc from '@grpc/grpc-js';
import { makeCertificate } from '../../support/certificates.ts';
import { cleanUpLater } from '../../support/cleanup.ts';
import { connect, documentOf, logLines, metric, startGateway, statusOf } from '../../support/gateway.ts';
import { ordersClient, startOrders } from '../../support/grpc-service.ts';
import { request, startEcho, startHttp2 } from '../../support/http.ts';
import { freePort } from '../../support/ports.ts';
import { deploy, register, startControl, startProxy } from '../../support/signalbox.ts';
import { until } from '../../support/until.ts';

const { status: STATUS } = grpc;
const certificate = makeCertificate();
let control, proxy, client, tlsPort: number;

beforeAll(async () => {
  [control, tlsPort] = [await startControl(), await freePort()];
  const tls = ['--tls-cert', certificate.certFile, '--tls-key', certificate.keyFile, '--tls-port', tlsPort];
  proxy = await startProxy({ flags: ['--control', control.url, '--client-timeout', 1, ...tls] });
  client = ordersClient(proxy.port);
});

const tableFor = (uri: string, more = {}, gateway = {}) =>
  documentOf([{ id: 'orders', uri, predicates: ['Path=/shop.Orders/**'], ...more }], gateway);
const serve = (...parts: Parameters<typeof tableFor>) => deploy(control, [proxy], tableFor(...parts));
const metadataOf = (pairs: Record<string, string>) => grpc.Metadata.fromHttp2Headers(pairs);
const get = (text = '', { through = client, headers = {}, options = {} } = {}) =>
  new Promise<{ code: number; said?: string; details?: string; metadata?: grpc.Metadata }>((resolve) =>
    through.get(Buffer.from(text), metadataOf(headers), options, (error, answer) =>
      resolve(error ?? { code: 0, said: String(answer) }),
    ),
  );
const named = (name: string) => ({ get: (_, answer) => answer(null, Buffer.from(name)) });
const idle = () => until('no call in progress', async () => (await statusOf(proxy)).workers[0].inFlight === 0);

test('all four kinds of call pass, with metadata, trailers and statuses', async () => {
  const orders = await startOrders({
    get({ request, metadata }, answer) {
      const trailers = metadataOf({ 'seen-bin': metadata.get('id-bin')[0]?.toString('base64') ?? '' });
      if (request.length > 0) answer(null, request, trailers);
      else answer({ code: STATUS.NOT_FOUND, details: '没有 100%', metadata: trailers });
    },
    watch: (call) => ['a', 'b'].forEach((text) => call.write(Buffer.from(text))) ?? call.end(),
    upload: async (call, answer) => answer(null, Buffer.concat(await call.toArray())),
    chat: (call) => call.on('data', (bytes) => call.write(bytes)).on('end', () => call.end()),
  });
  await serve(orders.url);
  expect(await get('one')).toEqual({ code: 0, said: 'one' });
  const missing = await get('', { headers: { 'id-bin': '/wA=' } });
  expect(missing).toMatchObject({ code: STATUS.NOT_FOUND, details: '没有 100%' });
  expect(missing.metadata.get('seen-bin')[0].toString('hex')).toBe('ff00');
  expect((await client.watch(Buffer.from('')).toArray()).join()).toBe('a,b');

  const uploaded = new Promise((resolve) => {
    const upload = client.upload((error, all) => resolve(error ?? all.length));
    for (let n = 0; n < 20; n++) upload.write(Buffer.alloc(100_000));
    upload.end();
  });
  expect(await uploaded).toBe(2_000_000);

  const chat = client.chat();
  for (const text of ['ping', 'after a pause']) {
    chat.write(Buffer.from(text));
    expect(String((await once(chat, 'data'))[0])).toBe(text);
    // A connection that is silent from now on is let go after --client-timeout. The call is not.
    if (text === 'ping') await connect(proxy.port).closed;
  }
  expect((await once(chat.end(), 'status'))[0].code).toBe(0);
  expect(await metric(proxy, 'requests_total{status="404"}')).toBe(1);
  await until('the log line', () => logLines(proxy).some(({ grpcStatus }) => grpcStatus === STATUS.NOT_FOUND));
});

test('a cancellation and a deadline reach the service', async () => {
  const calls = [];
  await serve((await startOrders({ get: (call) => calls.push(call), chat: (call) => calls.push(call) })).url);
  const chat = client.chat().on('error', () => {});
  chat.write(Buffer.from('hello'));
  await until('the call', () => calls[0]);
  chat.cancel();
  await until('its cancellation', () => calls[0].cancelled);

  const deadline = Date.now() + 1000;
  expect((await get('', { options: { deadline } })).code).toBe(STATUS.DEADLINE_EXCEEDED);
  expect(calls[1].getDeadline()).toBeLessThan(deadline + 1000);
  await idle();
});

test('a reader that stands still holds its own writer back, and no other call', async () => {
  const written = { down: 0, up: 0 };
  const flood = (stream, way: string) => {
    while (written[way]++ < 5000 && stream.write(Buffer.alloc(65_536)));
  };
  const chat = (call) =>
    flood(
      call.on('drain', () => flood(call, 'down')),
      'down',
    );
  await serve((await startOrders({ ...named('other'), chat })).url);
  const call = client.chat().on('error', () => {});
  flood(
    call.on('drain', () => flood(call, 'up')),
    'up',
  );
  await until('the first messages', () => written.down > 0);
  for (let n = 0; n < 50; n++) expect((await get()).said).toBe('other');
  expect(Math.max(written.down, written.up)).toBeLessThan(200);
  call.cancel();
  await idle();
});

test("the gateway's own refusals are gRPC statuses", async () => {
  const orders = await startOrders(named('in'));
  const limit = {
    name: 'RequestRateLimiter',
    args: {
      'redis-rate-limiter.replenishRate': 1,
      'redis-rate-limiter.burstCapacity': 100,
      'redis-rate-limiter.requestedTokens': 100,
    },
  };
  await serve(orders.url, {
    filters: [{ name: 'ApiKeyAuth', args: { keys: { shop: 'a-long-enough-api-key' } } }, limit],
  });
  const headers = { 'x-api-key': 'a-long-enough-api-key' };
  expect((await get()).code).toBe(STATUS.UNAUTHENTICATED);
  expect(await get('', { headers })).toEqual({ code: 0, said: 'in' });
  expect((await get('', { headers })).code).toBe(STATUS.RESOURCE_EXHAUSTED);

  const refusals = [
    ['lb://nobody', {}, STATUS.UNAVAILABLE, 'no_instance'],
    [`http://127.0.0.1:${await freePort()}`, {}, STATUS.UNAVAILABLE, 'upstream_unreachable'],
    [(await startEcho()).url, {}, STATUS.UNAVAILABLE, 'upstream_not_http2'],
    [
      await startHttp2(() => {}),
      { metadata: { 'response-timeout': 50 } },
      STATUS.DEADLINE_EXCEEDED,
      'upstream_timeout',
    ],
    [orders.url, { predicates: ['Path=/other'] }, STATUS.UNIMPLEMENTED, 'no_route'],
  ];
  for (const [uri, more, code, cause] of refusals) {
    await serve(uri, more);
    expect(await get()).toMatchObject({ code, details: expect.stringContaining(cause) });
  }
});

test('calls of one connection are balanced one by one, and UNAVAILABLE ejects an instance', async () => {
  let isSick = false;
  const sickly = { get: (_, answer) => answer(isSick ? { code: STATUS.UNAVAILABLE } : null, Buffer.from('b')) };
  await serve('lb://orders');
  for (const handlers of [named('a'), sickly]) await register(control, 'orders', (await startOrders(handlers)).port);
  await until('both instances', async () => (await get()).said === 'b');
  const twenty = async () => {
    const said = [];
    while (said.length < 20) said.push((await get()).said ?? '!');
    return said.sort().join('');
  };
  expect(await twenty()).toBe('a'.repeat(10) + 'b'.repeat(10));
  isSick = true;
  expect(await twenty()).toBe('!'.repeat(5) + 'a'.repeat(15));
});

test('a service that dies in a call ends it as UNAVAILABLE', async () => {
  const orders = await startOrders({ watch: (call) => call.write(Buffer.from('first')) });
  await serve(orders.url);
  const watch = client.watch(Buffer.from(''));
  await once(watch, 'data');
  orders.server.forceShutdown();
  expect((await once(watch, 'error'))[0].code).toBe(STATUS.UNAVAILABLE);
});

test('a stream that the service refuses is sent again, with its messages', async () => {
  let streams = 0;
  await serve(
    await startHttp2((stream) => {
      if (++streams === 1) return void stream.once('data', () => stream.close(http2.constants.NGHTTP2_REFUSED_STREAM));
      stream.respond({ 'content-type': 'application/grpc' }, { waitForTrailers: true });
      stream.on('wantTrailers', () => stream.sendTrailers({ 'grpc-status': '0' })).pipe(stream);
    }),
  );
  expect(await get('again')).toEqual({ code: 0, said: 'again' });
});

test('TLS works on both sides', async () => {
  const pair = { cert_chain: certificate.cert, private_key: certificate.key };
  const orders = await startOrders(named('secure'), grpc.ServerCredentials.createSsl(null, [pair]));
  const ssl = { 'trusted-x509-certificates': [String(certificate.cert)] };
  await serve(orders.url.replace('http', 'https'), {}, { httpclient: { ssl } });
  const through = ordersClient(tlsPort, grpc.credentials.createSsl(certificate.cert));
  expect(await get('', { through })).toEqual({ code: 0, said: 'secure' });
});

test("Node's engine takes HTTP/2 on the plain port too", async () => {
  const other = await startGateway(['--http-engine', 'node'], tableFor((await startOrders(named('node'))).url));
  expect((await get('', { through: ordersClient(other.port) })).said).toBe('node');
});

describe('other requests', () => {
  test.each([
    ['httpclient.http2', {}, { httpclient: { http2: true } }],
    ["the route's metadata", { metadata: { http2: true } }, {}],
  ])('go upstream over HTTP/2 when %s asks for it', async (_, more, gateway) => {
    const url = await startHttp2((stream, headers) => {
      stream.respond({ 'set-cookie': ['a=1', 'b=2'], 'x-seen': `${headers[':path']} ${headers['x-forwarded-for']}` });
      stream.pipe(stream);
    });
    await serve(url, more, gateway);
    const body = 'x'.repeat(200_000);
    expect(await request(proxy.port, '/shop.Orders/a?b', { body })).toMatchObject({
      body,
      headers: { 'set-cookie': ['a=1', 'b=2'], 'x-seen': '/shop.Orders/a?b 127.0.0.1' },
    });
  });

  test('that break off are never passed on as whole, in either direction', async () => {
    const uploads = [];
    const url = await startHttp2((stream, headers) => {
      if (headers[':method'] === 'POST') return void uploads.push(stream.resume());
      stream.respond();
      stream.write('the start', () => stream.session.destroy());
    });
    await serve(url, { metadata: { http2: true } });
    await expect(request(proxy.port, '/shop.Orders/download')).rejects.toThrow('aborted');

    const session = http2.connect(proxy.url);
    cleanUpLater(() => session.destroy());
    const reset = new AbortController();
    const upload = session.request({ ':method': 'POST', ':path': '/shop.Orders/upload' }, { signal: reset.signal });
    upload.on('error', () => {}).write('the start');
    const arrived = await until('the upload', () => uploads[0]);
    const codeAtItsEnd = new Promise((resolve) =>
      ['end', 'close'].map((event) => arrived.on(event, () => resolve(arrived.rstCode))),
    );
    reset.abort();
    expect(await codeAtItsEnd).toBe(http2.constants.NGHTTP2_CANCEL);
  });
});
