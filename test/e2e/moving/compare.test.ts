import { randomUUID } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { documentOf, route, startGateway } from '../../support/gateway.ts';
import { request, startServer } from '../../support/http.ts';
import { freePort } from '../../support/ports.ts';
import { scratchFile } from '../../support/scratch.ts';
import { runCli } from '../../support/signalbox.ts';
import { until } from '../../support/until.ts';

const TOKEN = 'open-sesame';
const line = (call: string) => `203.0.113.9 - - [21/Dec/2026:06:00:00 +0000] "${call} HTTP/1.1" 200 2 "-" "curl"\r\n`;

const seen: { call: string; at: number }[] = [];
let old, moved;

function answer({ method, url }, reply, more = {}) {
  seen.push({ call: `${method} ${url}`, at: performance.now() });
  reply.statusCode = url.startsWith('/admin') ? 404 : 200;
  reply.setHeader('content-type', 'application/json').end(JSON.stringify({ traceId: randomUUID(), price: 1, ...more }));
}

beforeAll(async () => {
  // It stands for a gateway with global filters in Java.
  old = await startServer((incoming, reply) => {
    const [, first] = incoming.url.split('/');
    const isKnown = incoming.headers.authorization === `Bearer ${TOKEN}`;
    if (['orders', 'admin'].includes(first) && !isKnown) reply.writeHead(401).end();
    else if (first === 'wrapped' && !isKnown) reply.end('{"code":401,"msg":"no token"}');
    else if (first === 'login') reply.writeHead(302, { location: `/a/${TOKEN}?ticket=from-the-reply` }).end();
    else answer(incoming, reply, first === 'prices' ? { price: 2 } : {});
  });
  const { url } = await startServer(answer);
  const routes = [
    ...['shop', 'orders', 'admin', 'wrapped', 'prices'].map((id) => route(id, url)),
    route('login', url, { filters: ['RedirectTo=302, /b'] }),
    route('picky', url, {
      predicates: [
        'Path=/p/{id:[a-f]{3}}/*.json',
        'Host=**.shop.test',
        'Header=X-T, t\\d+',
        'Query=v, x|y',
        'Cookie=c, on',
      ],
    }),
    route('writes', url, { predicates: ['Path=/writes/**', 'Method=POST'] }),
    route('hidden', url, { predicates: ['Path=/shop/old/**'] }),
    route('later', url, { predicates: ['After=2999-01-01T00:00:00Z'] }),
  ];
  moved = await startGateway([], documentOf(routes));
});

beforeEach(() => void (seen.length = 0));

const compare = (...flags: (string | number)[]) =>
  runCli(['compare', '--old', old.url, '--new', moved.url, '--rate', 1000, ...flags]);

test('requests made from the routes find lost guards first, and the routes that they miss are named', async () => {
  const { code, stdout } = await compare('--routes', moved.file, '-H', `Authorization: Bearer ${TOKEN}`, '--json');
  const { findings, unreached } = JSON.parse(stdout);
  expect(code).toBe(1);
  expect(findings.map(({ kind, route: id, requests, details }) => [kind, id, requests, ...details])).toEqual([
    ['let-through', 'admin', 1, '401 -> 404'],
    ['let-through', 'orders', 1, '401 -> 200'],
    ['let-through', 'wrapped', 1, '200 with code 401 -> 200'],
    ['header', 'login', 2, 'location: /a/******?ticket=****** -> /b'],
    ['body', 'prices', 2, 'body.price'],
  ]);
  expect(unreached).toEqual([
    { route: 'writes', reason: 'it takes only POST' },
    { route: 'hidden', reason: 'the route shop takes its requests' },
    { route: 'later', reason: expect.stringContaining('After') },
  ]);
  expect(seen.map(({ call }) => call)).toContain('GET /p/aaa/1.json?v=x');
});

test('a log is replayed as it was saved, at the given rate, with safe methods alone', async () => {
  const calls = ['GET /shop/1', 'GET /shop/1', 'DELETE /shop/1', 'HEAD /shop/\\xE4\\xB8\\xAD?a=1', 'GET /prices/1'];
  const log = scratchFile('access.log.1', gzipSync(`\uFEFF${calls.map(line).join('')}\x16\x03\x01 cut of`));
  const { code, stdout } = await compare('--log', log, '--ignore', 'body.pri*', '--rate', 10);
  expect(stdout).toMatch(/1 line with no request.*\n.*1 line with a method.*\n.*1 line with a request that/);
  expect([code, stdout.trimEnd().split('\n').at(-1)]).toEqual([0, '3 requests: 0 different, 3 alike (3 with 200).']);
  expect(new Set(seen.map(({ call }) => call))).toEqual(
    new Set(['GET /shop/1', 'HEAD /shop/%E4%B8%AD?a=1', 'GET /prices/1']),
  );
  expect(seen.at(-1).at - seen[0].at).toBeGreaterThan(200);
});

test("a proxy's own log names the routes, and no credential in a log is shown", async () => {
  await request(moved.port, '/orders/77');
  await until('the log', () => moved.process.stdout.includes('/orders/77'));
  const own = moved.process.stdout.split('\n').filter((each) => each.includes('/orders/77'));
  const secrets = line('GET /admin/a1b2c3d4e5f6a7b8c9d0e1f2;jsessionid=s3cret?sid=s3cret&s3cret');
  const { stdout } = await compare('--log', scratchFile('own.log', `proxy-1  | ${own}\n${secrets}`));
  expect(stdout).toMatch(
    /^The old gateway refuses.*\n {2}\/admin\/\*\*, 1 request.*\n.*\n {2}orders, 1 request: 401 -> 200/,
  );
  expect(stdout).not.toMatch(/s3cret|a1b2/);
});

test('nothing to send, or nobody to send it to, is no agreement', async () => {
  const log = scratchFile('access.log', line('GET /shop/1'));
  const results = await Promise.all([
    compare('--log', scratchFile('empty.log', 'not a log\n')),
    compare('--log', log, '--new', `http://127.0.0.1:${await freePort()}`),
    compare('--log', log, '-H', `Bearer ${TOKEN}`),
  ]);
  expect(results).toMatchObject([
    { code: 1, stderr: expect.stringContaining('no request to send') },
    { code: 1, stderr: expect.stringMatching(/the new gateway.*ECONNREFUSED/) },
    { code: 1, stderr: expect.not.stringContaining(TOKEN) },
  ]);
});
