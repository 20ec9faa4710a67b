// The least that node:http can do for a call: node bare-server.mjs PORT REPLY_AS_JSON
import { createServer } from 'node:http';

const { headers, body } = JSON.parse(process.argv[3]);
createServer({ keepAliveTimeout: 75_000 }, (_request, response) => response.writeHead(200, headers).end(body)).listen(
  Number(process.argv[2]),
  '127.0.0.1',
);
