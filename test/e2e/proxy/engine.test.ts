// What only the fast path and the upstream client can get wrong.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { setImmediate as nextTurn } from 'node:timers/promises';
import tls from 'node:tls';
import { pathToFileURL } from 'node:url';
import { makeCertificate } from '../../support/certificates.ts';
import { cleanUpLater } from '../../support/cleanup.ts';
import {
  connect,
  documentOf,
  type Gateway,
  open,
  replaceFile,
  route,
  startGateway,
  startRawServer,
  statusOf,
} from '../../support/gateway.ts';
import { request, startServer } from '../../support/http.ts';
import { startNginx } from '../../support/nginx.ts';
import { freePort } from '../../support/ports.ts';
import { scratchFile } from '../../support/scratch.ts';
import { startProxy } from '../../support/signalbox.ts';
import { until } from '../../support/until.ts';

const MB = 1 << 20;
const certificate = makeCertificate();
const noise = randomBytes(8 * MB);
let gateway: Gateway;
let tlsPort: number;
let document: string;

/** Answers `[PATH BODY-LENGTH]`. A path that ends in a number gets 4 MB of noise from that place on. */
async function answer(incoming: http.IncomingMessage, reply: http.ServerResponse) {
  const path = incoming.url ?? '';
  const from = Number(/noise\/(\d+)/.exec(path)?.[1]);
  if (path.endsWith('never')) return;
  if (path.endsWith('chunked')) reply.setHeader('transfer-encoding', 'chunked');
  if (path.endsWith('same')) reply.statusCode = 304;
  const body = Buffer.concat(await incoming.toArray().catch(() => []));
  reply.end(from >= 0 ? noise.subarray(from, from + 4 * MB) : `[${path} ${body.length}]`);
}

beforeAll(async () => {
  tlsPort = await freePort();
  document = documentOf([route('a', (await startServer(answer)).url)]);
  const tlsFlags = ['--tls-cert', certificate.certFile, '--tls-key', certificate.keyFile, '--tls-port', tlsPort];
  gateway = await startGateway(['--no-access-log', ...tlsFlags], document);
});

const get = (path: string, more = '') => `GET /a/${path} HTTP/1.1\r\nHost: a\r\n${more}\r\n`;
const post = (path: string, length: number, sent = length) =>
  `POST /a/${path} HTTP/1.1\r\nHost: a\r\nContent-Length: ${length}\r\n\r\n${'x'.repeat(sent)}`;
const inChunks = (path: string) =>
  `POST /a/${path} HTTP/1.1\r\nHost: a\r\nTransfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n0\r\n\r\n`;
const CLOSE = 'Connection: close\r\n';
const answersIn = (text: string) => [...text.matchAll(/\[\/a\/(.*?)\]/g)].map(([, said]) => said);

async function converse(port: number, text: string) {
  const link = connect(port, text);
  await link.closed;
  return link.received;
}

test('both engines write the same bytes', async () => {
  const other = await startGateway(['--no-access-log', '--http-engine', 'node'], document);
  const head = 'HEAD /a/head HTTP/1.1\r\nHost: a\r\n\r\n';
  const text = get('plain') + head + get('same') + post('body', 5) + get('../refused') + get('last', CLOSE);
  const comparable = async (port: number) =>
    (await converse(port, text)).replace(/^Date: .*/gm, 'Date').replace(/\b[\da-f]{12}-\d+\b/g, 'ID');
  expect(await comparable(gateway.port)).toBe(await comparable(other.port));
});

describe('a connection that is handed over', () => {
  const many = Array.from({ length: 90 }, (_, at) => get(String(at), `Cookie: ${'x'.repeat(2000)}\r\n`)).join('');
  const text = many + post('large', MB) + inChunks('odd') + post('after', MB) + get('last', CLOSE);
  const expected = [
    ...Array.from({ length: 90 }, (_, at) => `${at} 0`),
    `large ${MB}`,
    'odd 3',
    `after ${MB}`,
    'last 0',
  ];

  test('loses no byte of a long pipeline', async () => {
    expect(answersIn(await converse(gateway.port, text))).toEqual(expected);
  });

  test('loses none over TLS either', async () => {
    const socket = tls.connect({ port: tlsPort, host: '127.0.0.1', ca: certificate.cert });
    socket.write(text);
    expect(answersIn((await socket.setEncoding('latin1').toArray()).join(''))).toEqual(expected);
  });

  test('never loses the headers and the body that follow very many headers', async () => {
    const after = (count: number) =>
      converse(gateway.port, post('many', 5).replace('Content-Length', `${CLOSE}${'a: 1\r\n'.repeat(count)}$&`));
    expect(answersIn(await after(900))).toEqual(['many 5']);
    expect(await after(1100)).toMatch(/^HTTP\/1.1 431 .*headers_too_large/s);
  });

  test('is closed after 100 requests, and one on the fast path is not', async () => {
    const connectionsFor = async (first: object) => {
      const agent = new http.Agent({ keepAlive: true, maxSockets: 1 });
      const said = [await request(gateway.port, '/a/first', { agent, ...first })];
      while (said.length < 210) said.push(await request(gateway.port, '/a/next', { agent }));
      agent.destroy();
      return 1 + said.filter(({ headers }) => headers.connection === 'close').length;
    };
    expect(await connectionsFor({})).toBe(1);
    expect(await connectionsFor({ headers: { 'x-tab': 'a\tb' } })).toBe(2);
  });
});

test('slow readers get their own bytes while read buffers are reused', async () => {
  const download = async (at: number) => {
    const from = at * 4099;
    const chunks = [];
    for await (const chunk of await open(gateway.port, `/a/noise/${from}/${at % 2 ? 'chunked' : 'sized'}`)) {
      // Some readers stand still until others have pushed a whole reply through the same buffers.
      if (chunks.push(chunk) % 40 === at % 40) await (at % 3 ? nextTurn() : request(gateway.port, '/a/noise/1'));
    }
    expect(Buffer.concat(chunks).equals(noise.subarray(from, from + 4 * MB))).toBe(true);
  };
  await Promise.all(Array.from({ length: 24 }, (_, at) => download(at)));
});

test('clients that leave or stall at any stage leave nothing behind', async () => {
  const impatient = await startGateway(['--no-access-log', '--client-timeout', 1], document);
  const stages = [
    '',
    'GET /a/slow HT',
    get('whole'),
    get('never'),
    get('never') + get('waiting') + inChunks('waiting'),
    get('whole') + 'GET /a/slow HTTP/1.1\r\nHo',
    get('noise/0').repeat(6),
    post('small', 100, 50),
    post('large', MB, 100_000),
    post('../refused', MB, 100_000),
    inChunks('odd') + get('never') + get('never'),
  ];
  const ways = ['destroy', 'resetAndDestroy', 'end', 'pause'];
  for (const way of ways) {
    // A client may wait for an answer as long as it likes, and keep an idle connection.
    for (const text of stages.filter((each) => way !== 'pause' || !(each.includes('never') || each === get('whole')))) {
      const { socket } = connect(impatient.port, text);
      if (way === 'pause') socket.pause();
      await once(socket, 'connect');
      await request(impatient.port, '/a/meanwhile');
      socket[way]();
    }
  }
  const held = async () => (await statusOf(impatient)).workers[0];
  await until('the connections to close', async () => (await held()).clientConnections === 0);
  expect(await held()).toMatchObject({ inFlight: 0, openStreams: 0 });
});

test("a limiter's bucket does not keep the head that its key came in", async () => {
  const limiter = {
    name: 'RequestRateLimiter',
    args: {
      'key-resolver': '#{@byUser}',
      'redis-rate-limiter.replenishRate': 1,
      'redis-rate-limiter.burstCapacity': 1,
    },
  };
  const resolvers = { signalbox: { 'key-resolvers': { byUser: 'header:X-User' } } };
  const routes = documentOf([route('a', 'no://op', { filters: [limiter] })], {}, resolvers);
  // The heads alone would fill this heap.
  const proxy = await startProxy({
    flags: ['--no-access-log', '--file', scratchFile('routes.yml', routes)],
    env: { NODE_OPTIONS: '--max-old-space-size=64' },
  });
  const from = (user: number) => get('x', `X-User: a-user-with-the-id-${user}\r\nCookie: ${'x'.repeat(15_000)}\r\n`);
  const text = Array.from({ length: 5000 }, (_, user) => from(user)).join('') + get('last', CLOSE);
  expect((await converse(proxy.port, text)).match(/HTTP\/1.1 200/g)).toHaveLength(5000);
});

describe('an upstream', () => {
  test('that sends more than its reply never answers the next request with it', async () => {
    const forged = 'HTTP/1.1 200 OK\r\nContent-Length: 6\r\n\r\nforged';
    const surplus = {
      sized: (path: string) => `200 OK\r\nContent-Length: ${path.length}\r\n\r\n${path}${forged}`,
      both: (path: string) =>
        `200 OK\r\nContent-Length: 999\r\nTransfer-Encoding: chunked\r\n\r\n${path.length.toString(16)}\r\n${path}\r\n0\r\n\r\n`,
      bodiless: () => `304 Same\r\nContent-Length: ${forged.length}\r\n\r\n`,
    };
    const url = await startRawServer((socket) => {
      let inDoubt = false;
      socket.on('data', (bytes) => {
        const [path, kind] = /\/raw\/(\w+)\/\d+/.exec(String(bytes)) ?? [];
        socket.write(inDoubt ? forged : `HTTP/1.1 ${surplus[kind](path)}`);
        inDoubt = true;
      });
    });
    await gateway.serve([route('raw', url)]);
    for (const kind of Object.keys(surplus)) {
      for (const path of [1, 2, 3].map((at) => `/raw/${kind}/${at}`))
        expect((await request(gateway.port, path)).body).toBe(kind === 'bodiless' ? '' : path);
    }
  });

  test('that resets the connection has cut short a reply that was to end with it', async () => {
    const sockets = [];
    const url = await startRawServer((socket) =>
      socket.once('data', () => sockets.push(socket) && socket.write('HTTP/1.1 200 OK\r\n\r\nthe start')),
    );
    await gateway.serve([route('a', url)]);
    const link = connect(gateway.port, post('cut', 1).replace('Host', `${CLOSE}Host`));
    await until('the start', () => link.received.includes('the start'));
    sockets[0].resetAndDestroy();
    await link.closed;
    expect(link.received).toMatch(/the start\r\n$/);
  });

  test('that refuses an upload unread and hangs up is heard no less often than through nginx', async () => {
    const url = await startRawServer((socket) =>
      socket.once('data', () =>
        socket.pause().end('HTTP/1.1 413 Too Large\r\nContent-Length: 0\r\n\r\n', () => socket.destroy()),
      ),
    );
    await gateway.serve([route('early', url)]);
    const port = await freePort();
    const passing = `proxy_pass ${url}; proxy_http_version 1.1; proxy_request_buffering off; client_max_body_size 0;`;
    await startNginx(port, `server { listen 127.0.0.1:${port}; location / { ${passing} } }`);
    const heard = async (through: number) => {
      let count = 0;
      for (let n = 0; n < 30; n++) {
        const link = connect(
          through,
          `POST /early HTTP/1.1\r\nHost: a\r\n${CLOSE}Content-Length: ${noise.length}\r\n\r\n`,
        );
        link.socket.write(noise);
        await Promise.race([link.closed, once(link.socket, 'data').catch(() => {})]);
        if (link.received.startsWith('HTTP/1.1 413')) count++;
        link.socket.destroy();
      }
      return count;
    };
    expect(await heard(gateway.port)).toBeGreaterThanOrEqual(Math.max(1, await heard(port)));
  });

  test('whose name moves to another address is followed by a busy connection', async () => {
    const port = await freePort();
    for (const address of ['127.0.0.2', '127.0.0.3']) {
      const server = http.createServer((_, reply) => reply.end(address)).listen(port, address);
      cleanUpLater(() => server.close().closeAllConnections());
    }
    const record = scratchFile('address', '127.0.0.2');
    const resolver = `import dns from 'node:dns'; import fs from 'node:fs'; import { syncBuiltinESMExports } from 'node:module';
      const moved = (lookup) => (name, ...rest) => lookup(name === 'moving.test' ? fs.readFileSync('${record}', 'utf8') : name, ...rest);
      dns.lookup = moved(dns.lookup); dns.promises.lookup = moved(dns.promises.lookup); syncBuiltinESMExports();`;
    const routes = documentOf([route('moving', `http://moving.test:${port}`)]);
    const proxy = await startProxy({
      flags: ['--no-access-log', '--file', scratchFile('routes.yml', routes)],
      env: { NODE_OPTIONS: `--import=${pathToFileURL(scratchFile('resolver.mjs', resolver))}` },
    });
    expect((await request(proxy.port, '/moving')).body).toBe('127.0.0.2');
    replaceFile(record, '127.0.0.3');
    const statuses = new Set();
    await until('the move', async () => {
      const { status, body } = await request(proxy.port, '/moving');
      return statuses.add(status) && body === '127.0.0.3';
    });
    expect([...statuses]).toEqual([200]);
  });
});
