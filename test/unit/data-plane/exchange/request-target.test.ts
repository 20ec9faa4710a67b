import fc from 'fast-check';
import { readTarget } from '../../../../data-plane/exchange/request-target.ts';
import { seeded } from '../../../support/seeded.ts';

const rules = { allowDotSegments: false };
const pieces = ['/', '/', '.', '..', '%2e', '%2E', '%2f', '%5c', ';', 'a', '%20', '?', '\\', '%'];
const targets = fc.array(fc.constantFrom(...pieces), { maxLength: 8 }).map((parts) => `/${parts.join('')}`);

test('no upstream can resolve an accepted path to somewhere else', () => {
  const property = fc.property(targets, (target) => {
    let path: string;
    try {
      ({ path } = readTarget(target, rules));
    } catch (error) {
      return expect(error).toMatchObject({ status: 400 });
    }
    const segments = decodeURIComponent(path).split(/[/\\]/);
    expect(segments.filter((segment) => /^\.\.?(;|$)/.test(segment))).toEqual([]);
    expect(path).toBe(target.split('?')[0].replace(/\/+/g, '/'));
  });
  fc.assert(property, seeded(3000));
});

test.each([
  ['/a..b/.hidden/...?x=../y', { path: '/a..b/.hidden/...', query: 'x=../y' }],
  ['http://shop.test:81?a[0]=1', { path: '/', query: 'a[0]=1', host: 'shop.test:81' }],
  ['/x?ids=1|2&f={a}&p=^b`\\&q=100%&r=%7c', { query: 'ids=1%7C2&f=%7Ba%7D&p=%5Eb%60%5C&q=100%25&r=%7c' }],
  ['/caf\xc3\xa9', { path: '/caf%C3%A9' }],
])('%s is read', (target, expected) => {
  expect(readTarget(target, rules)).toMatchObject(expected);
});

test('any query that a browser sends is passed on as a valid one with the same meaning', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'|{}^`\\%[]"<> &=+2aF') }), (typed) => {
    const sent = new URL(`http://shop.test/?${typed}`).search.slice(1);
    const { query } = readTarget(`/?${sent}`, rules);
    expect(query).toMatch(/^(?:[\w&=+[\]]|%[\da-f]{2})*$/i);
    expect([...new URLSearchParams(query)]).toEqual([...new URLSearchParams(sent)]);
  });
  fc.assert(property, seeded(1000));
});
