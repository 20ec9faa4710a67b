// Slips outside a guard's own arguments: where it is listed, and the settings that it depends on.
import { createChecker } from '../../../../data-plane/runtime/language.ts';
import { formatProblem } from '../../../../shared/document/problem.ts';
import { filter } from '../../../e2e/auth/guarded.ts';
import { problemsOf, routeDoc, tableOf } from '../../../support/table.ts';

const GATEWAY = 'spring.cloud.gateway';
const GUARD = 'IpRestriction=10.0.0.1';
const named = filter('IpRestriction', { allow: '10.0.0.1' });
const yaml = (route: object, root: object = {}) => routeDoc(route, { none: '', ...root });
const properties = (...lines: string[]) =>
  ['uri=no://op', 'predicates[0]=Path=/**', ...lines].map((line) => `${GATEWAY}.routes[0].${line}\n`).join('');
const ruleFor = (path: string) => yaml({ filters: [filter('Permissions', { rules: [{ path, role: 'admin' }] })] });
const patterns = { allowedOriginPatterns: 'https://*.${none}', allowCredentials: true };

async function refusalOf(content: string) {
  const { ok, problems } = await (await createChecker()).inspect({ layers: [{ source: 'routes', content }] });
  return ok ? 'accepted' : problems.map(formatProblem).join();
}

test.each([
  ['default-filters at the top', yaml({}, { 'default-filters': [GUARD] }), /never runs here; list it under/],
  ['default-filters one level up', yaml({}, { 'spring.cloud.default-filters': [named] }), /never runs/],
  ['a misspelt prefix', yaml({}, { 'spring.cloud.gatway.default-filters': [GUARD] }), /never runs/],
  ['global-filters', yaml({}, { [`${GATEWAY}.global-filters`]: [GUARD] }), /never runs/],
  ['filters under metadata', yaml({ metadata: { filters: [GUARD] } }), /the route's filters/],
  ["a route's default-filters", yaml({ 'default-filters': [named] }), /never runs/],
  ["a route's own origin pattern", yaml({ metadata: { cors: patterns } }), /which is empty/],
  ['an index used twice', properties(`filters[0]=${GUARD}`, 'filters[0]=StripPrefix=1'), /later line has the same/],
  ['a list replaced by one entry', properties(`filters[0]=${GUARD}`, 'filters=StripPrefix=1'), /later line/],
  [
    "a rule's index used twice",
    properties('filters[0].name=Permissions', ...['/admin', '/b'].map((to) => `filters[0].args.rules[0].path=${to}`)),
    /path is given twice/,
  ],
  ['a variable with a colon', ruleFor('/admin/:id'), /write a variable as/],
  ['a full-width comma', ruleFor('/admin/**，/b/**'), /item of its own/],
  ['an invisible character', ruleFor('/admin/**\u200b'), /invisible/],
  ['trust in all', yaml({ filters: [GUARD] }, { [`${GATEWAY}.trusted-proxies`]: '${none}.*' }), /which is empty/],
  ['a lost part of a key', yaml({ filters: [filter('LocalResponseCache', { keyBy: 'url, ${none}' })] }), /is empty/],
])('%s refuses a new document, and shuts the route of a stored one', async (_, content, cause) => {
  expect(await refusalOf(content)).toMatch(cause);
  expect((await (await tableOf(content)).send('/admin')).code).toBe('guard_misconfigured');
});

test('an anchor may have any name', async () => {
  const route = '{ uri: no://op, predicates: [Path=/**], filters: *all }';
  expect(await problemsOf(`default-filters: &all [${GUARD}]\n${GATEWAY}.routes: [${route}]\n`)).toEqual([]);
});

test('an origin pattern that has lost its domain allows no origin', async () => {
  const content = yaml({}, { [`${GATEWAY}.globalcors.cors-configurations`]: { '[/**]': patterns } });
  expect(await refusalOf(content)).toMatch(/which is empty/);
  const { send, warnings } = await tableOf(content);
  const foreign = await send('/', { headers: { origin: 'https://other.test.' } });
  expect([foreign.status, (await send('/')).status]).toEqual([403, 200]);
  expect(warnings.join()).toMatch(/globalcors allows no origin/);
});

describe('where bad routes are skipped', () => {
  const skipping = (route: object) =>
    routeDoc([{ predicates: ['Path=/admin'], ...route }, {}], { [`${GATEWAY}.fail-on-route-definition-error`]: false });

  test.each([{ filters: ['IpRestrction=10.0.0.1'] }, { filter: [GUARD] }, { uri: '', filters: [GUARD] }])(
    '%j does not leave its requests to the next route',
    async (route) => {
      const { send } = await tableOf(skipping(route));
      expect([(await send('/admin')).status, (await send('/a')).status]).toEqual([503, 200]);
    },
  );

  test('a guarded route with a bad predicate refuses a new document', async () => {
    expect(await refusalOf(skipping({ predicates: ['Pth=/admin'], filters: [GUARD] }))).toMatch(/may not be skipped/);
  });
});
