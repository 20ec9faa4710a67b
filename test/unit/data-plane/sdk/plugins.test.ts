import { defineFilter, definePredicate, z } from '../../../../data-plane/plugin.ts';
import { routeDoc, tableOf } from '../../../support/table.ts';

const filter = (name: string, phases: object) =>
  defineFilter({ name, summary: '', args: z.object({}), create: () => phases });
const fail = () => {
  throw new Error('a slip');
};

test('a plug-in that throws fails its own request only', async () => {
  const filters = [filter('Early', { before: fail }), filter('Late', { after: async () => fail() })];
  const predicates = [
    definePredicate({ name: 'Unsure', summary: '', args: z.object({}), create: () => ({ test: fail }) }),
  ];
  const routes = [
    { predicates: ['Unsure='] },
    ...['Early', 'Late'].map((name) => ({ predicates: [`Path=/${name}`], filters: [name] })),
    {},
  ];
  const { send } = await tableOf(routeDoc(routes), { plugins: [{ filters, predicates }] });
  const replies = [await send('/Early'), await send('/Late'), await send('/')];
  expect(replies.map(({ status, exchange }) => [status, exchange.route.id])).toEqual([
    [500, 'r2'],
    [500, 'r3'],
    [200, 'r4'],
  ]);
});

test('global filters take their places among the listed ones, and a named chain stands for its filters', async () => {
  const steps = [];
  const noting = (name: string) => ({ before: () => void steps.push(name), after: () => void steps.push(`/${name}`) });
  const globalFilters = [
    { name: 'Last', order: 99 },
    { name: 'First', order: -1 },
  ].map((each) => ({ ...each, create: () => noting(each.name) }));
  const plugins = [{ globalFilters, filters: ['A', 'B'].map((name) => filter(name, noting(name))) }];
  await (
    await tableOf(routeDoc({ filters: ['Both'] }, { 'signalbox.filters': { Both: ['B', 'A'] } }), { plugins })
  ).send('/');
  expect(steps.join(' ')).toBe('First B A Last /Last /A /B /First');
});
