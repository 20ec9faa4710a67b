import { once } from 'node:events';
import { connect } from 'node:net';
import { cleanUpLater } from '../../support/cleanup.ts';
import { request } from '../../support/http.ts';
import { startControl } from '../../support/signalbox.ts';

let control;
beforeAll(async () => (control = await startControl()));

const CONFIG = '/nacos/v1/cs/configs?group=G&dataId=';
const call = (line: string, more = '') => `${line} HTTP/1.1\r\nHost: localhost\r\n${more}\r\n`;

async function answersTo(text: string) {
  const socket = connect(control.port, '127.0.0.1').setEncoding('latin1');
  cleanUpLater(() => socket.destroy());
  let answers = '';
  socket.on('data', (chunk) => (answers += chunk)).write(text);
  await once(socket, 'close').catch((error) => expect(error.code).toBe('ECONNRESET'));
  return answers;
}

test('pipelined calls are carried out one after another', async () => {
  const calls = [call(`POST ${CONFIG}a&content=written`), call(`GET ${CONFIG}a`, 'Connection: close\r\n')];
  expect(await answersTo(calls.join(''))).toMatch(/^HTTP\/1.1 200[^]*trueHTTP\/1.1 200[^]*written$/);
});

test('a connection that pipelines too many calls is closed', async () => {
  expect(await answersTo(call('GET /ready').repeat(1000))).toBe('');
  expect((await request(control.port, '/ready')).status).toBe(200);
});

test('a call whose connection was cut for the bytes after it is not carried out', async () => {
  expect(await answersTo(`${call(`POST ${CONFIG}b&content=x`)}garbage\r\n\r\n`)).toMatch(/^HTTP\/1.1 400/);
  await request(control.port, `${CONFIG}c&content=x`, { method: 'POST' });
  expect((await request(control.port, `${CONFIG}b`)).status).toBe(404);
});
