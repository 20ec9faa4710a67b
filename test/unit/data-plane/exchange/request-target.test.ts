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
  ['/caf\xc3\xa9', { path: '/caf%C3%A9' }],
])('%s is read', (target, expected) => {
  expect(readTarget(target, rules)).toMatchObject(expected);
});
