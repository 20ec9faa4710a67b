// A proxy with upstreams that are full, refusing or frozen, beside one that is well.
import type { ServerResponse } from 'node:http';
import { untilDegraded } from '../../support/faults.ts';
import { type Gateway, logLines, metric, route, startGateway } from '../../support/gateway.ts';
import { request, startServer } from '../../support/http.ts';
import { until } from '../../support/until.ts';

let gateway: Gateway;
let wellUrl: string;
beforeAll(async () => {
  gateway = await startGateway(['--max-requests', 60]);
  ({ url: wellUrl } = await startServer((_, reply) => reply.end()));
});

const statusAt = async (path: string) => (await request(gateway.port, path)).status;

/** Answers only paths that end in `quick`, until it is thawed. */
async function startFrozen() {
  const held: ServerResponse[] = [];
  const { url } = await startServer(({ url }, reply) => (url!.endsWith('quick') ? reply.end() : held.push(reply)));
  const waiting: Promise<unknown>[] = [];
  /** One at a time, until the first refusal. */
  async function fill(path: string) {
    for (let refusal; !refusal;) {
      const before = held.length;
      waiting.push(request(gateway.port, path).then((reply) => (refusal = reply)));
      await until('the request', () => refusal ?? held.length > before);
      if (refusal) expect(refusal.json).toMatchObject({ status: 503, code: 'overloaded' });
    }
    return held.length;
  }
  const thaw = () => Promise.all([...held.splice(0).map((reply) => void reply.end()), ...waiting]);
  return { url, fill, thaw };
}

test('frozen: a route and then its upstream get a share of the requests, also over a reload', async () => {
  const first = await startFrozen();
  const routes = [route('a', first.url), route('b', `${first.url}/`), route('well', wellUrl)];
  await gateway.serve(routes);
  expect(await first.fill('/a')).toBe(50);
  await untilDegraded(gateway, 'request-share', /route a has 50 requests/);
  await gateway.serve(routes.reverse());
  expect([await statusAt('/a/quick'), await statusAt('/b/quick')]).toEqual([503, 200]);

  expect(await first.fill('/b')).toBe(55);
  await untilDegraded(gateway, 'request-share', /upstream http:.* has 55 requests/);
  expect(await statusAt('/well')).toBe(200);
  await first.thaw();
  expect(await statusAt('/a/quick')).toBe(200);
});

test('refusing: its routes get 502 with the cause in the log, until it is back', async () => {
  const { server, url, port, close } = await startServer((_, reply) => reply.end());
  await gateway.serve([route('down', url), route('well', wellUrl)]);
  close();
  expect([await statusAt('/down'), await statusAt('/well')]).toEqual([502, 200]);
  await until('the cause', () => logLines(gateway).some(({ cause }) => /ECONNREFUSED/.test(cause)));
  expect(await metric(gateway, 'gateway_errors_total{code="upstream_unreachable"}')).toBe(1);
  server.listen(port, '127.0.0.1');
  await until('the upstream', async () => (await statusAt('/down')) === 200);
});

test('full: a request that gets no connection in time is refused, and the next is served', async () => {
  const held: ServerResponse[] = [];
  const { url } = await startServer(({ url }, reply) => (url === '/full/hold' ? held.push(reply) : reply.end()));
  const pool = { type: 'fixed', 'max-connections': 1, 'acquire-timeout': 50 };
  await gateway.serve([route('full', url), route('well', wellUrl)], { httpclient: { pool } });
  const holding = statusAt('/full/hold');
  const reply = await until('the request', () => held[0]);
  expect([(await request(gateway.port, '/full')).json.code, await statusAt('/well')]).toEqual(['pool_exhausted', 200]);
  reply.end();
  expect([await holding, await statusAt('/full')]).toEqual([200, 200]);
});
