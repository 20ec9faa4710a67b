import { CidrSet } from '../../../../data-plane/patterns/cidr.ts';
import { Trust } from '../../../../data-plane/server/trust.ts';

test('loopback is trusted only while nobody else is named', () => {
  expect(new Trust(undefined, undefined).includes('127.0.0.1')).toBe(true);
  expect(new Trust(undefined, undefined).includes('10.0.0.1')).toBe(false);
  expect(new Trust(undefined, (address) => address === '10.0.0.1').includes('127.0.0.1')).toBe(false);
});

test.each([
  [['198.51.100.1, 203.0.113.9', '10.0.0.2'], '203.0.113.9'],
  [['[2001:db8::1]:443'], '2001:db8::1'],
  [['203.0.113.9:5000'], '203.0.113.9'],
  [['203.0.113.9, unknown'], '10.0.0.1'],
])('behind %j the client is %s', (forwardedFor, client) => {
  expect(new Trust(new CidrSet(['10.0.0.0/8']), undefined).clientBehind('10.0.0.1', forwardedFor)).toBe(client);
});
