import fc from 'fast-check';
import { readRequestHead } from '../../../../../data-plane/server/http1/request-head.ts';
import { checkRequests, requestBytes } from '../../../../fuzz/requests.ts';
import { seeded } from '../../../../support/seeded.ts';

const read = (text: string) => readRequestHead(Buffer.from(text, 'latin1'));

test('requests read as llhttp reads them, however they are split', async () => {
  let accepted = 0;
  const property = fc.asyncProperty(requestBytes, async (text) => {
    accepted += (await checkRequests(text)).accepted;
  });
  await fc.assert(property, seeded(150));
  expect(accepted).toBeGreaterThan(30);
});

test.each([
  ['a TLS handshake', '\x16\x03\x01'],
  ["HTTP/2's preface", 'PRI * HTTP/2.0\r\n'],
  ['a bare line feed', 'GET / HTTP/1.1\r\nHost: a\n'],
  ['a head over 16 KB', `GET / HTTP/1.1\r\nHost: a\r\nCookie: ${'x'.repeat(16_384)}`],
  ['over 256 headers', `GET / HTTP/1.1\r\nHost: a\r\n${'A: b\r\n'.repeat(256)}\r\n`],
  ['a request without a host', 'GET / HTTP/1.1\r\n\r\n'],
])('%s is left to Node without waiting for more', (_, text) => {
  expect(read(text)).toBe('other');
});
