import { FormerInstances, isStoreReplaced } from '../../../../data-plane/sync/former-instances.ts';
import { ServiceList } from '../../../../data-plane/sync/service-list.ts';

const service = (name: string, ...ports: number[]) => ({
  group: 'DEFAULT_GROUP',
  name,
  endpoints: ports.map((port) => ({ ip: '127.0.0.1', port, secure: false, weight: 1, cluster: '', metadata: {} })),
});

test('former instances stay until the new store knows them, or their time is up', () => {
  const list = new ServiceList();
  const ports = () =>
    list
      .list()
      .flatMap(({ endpoints }) => endpoints.map(({ port }) => port))
      .sort();
  const former = new FormerInstances([service('a', 1, 2), service('b', 3)]);
  list.apply(former.complete([service('a', 1, 4)], true), true);
  expect(ports()).toEqual([1, 2, 3, 4]);
  list.apply(former.complete([service('a', 4)], false), false);
  expect(ports()).toEqual([2, 3, 4]);
  list.apply(former.removeFrom(list.list()), false);
  expect(ports()).toEqual([4]);
});

test.each([
  [{ revision: 9, storeId: 'a' }, false],
  [{ revision: 9 }, false],
  [{ revision: 9, storeId: 'b' }, true],
  [{ revision: 4, storeId: 'a' }, true],
])('after revision 5 of store a, %j is a replaced store: %s', (now, expected) => {
  expect(isStoreReplaced({ store: '', revision: 5, storeId: 'a' }, { store: '', ...now })).toBe(expected);
});
