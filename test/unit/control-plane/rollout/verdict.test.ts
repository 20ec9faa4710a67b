import fc from 'fast-check';
import { chooseProxies } from '../../../../control-plane/rollout/choose.ts';
import { gatherEvidence } from '../../../../control-plane/rollout/evidence.ts';
import { judge } from '../../../../control-plane/rollout/verdict.ts';
import { seeded } from '../../../support/seeded.ts';

const counts = (requests, errors = 0, noRoute = 0) => ({ requests, errors, noRoute });
const RULES = { observeSeconds: 60, deadlineSeconds: 600, minRequests: 100, tolerance: 1 };

function verdictOn(staged, reference, { routes = [], ...facts } = {}) {
  const evidence = { staged, reference, comparedWith: 'others', routes };
  const usual = { rules: RULES, elapsedSeconds: 61, mayGiveUp: true, rejections: [], missing: [], changedRoutes: [] };
  return judge({ ...usual, evidence, ...facts });
}

describe('a verdict', () => {
  test.each([
    ['clean traffic', counts(500), counts(1500), 'promoted'],
    ['errors that the others have too', counts(500, 52), counts(1500, 150), 'promoted'],
    ['fewer errors than the others', counts(500, 1), counts(1500, 400), 'promoted'],
    ['a rise within the tolerance', counts(100_000, 900), counts(300_000), 'promoted'],
    ['more errors', counts(500, 50), counts(1500, 3), 'rolled-back'],
    ['more requests without a route', counts(500, 0, 90), counts(1500, 0, 15), 'rolled-back'],
    ['errors with nothing to compare with', counts(20, 20), counts(0), 'rolled-back'],
    ['a few errors that may be chance', counts(100, 3), counts(100), 'observing'],
    ['many errors against a tiny reference', counts(1000, 100), counts(10), 'observing'],
    ['too little traffic', counts(99), counts(1500), 'observing'],
  ])('on %s', (_, staged, reference, state) => {
    expect(verdictOn(staged, reference).state).toBe(state);
  });

  test('harm needs no waiting, and promotion does', () => {
    expect(verdictOn(counts(10, 10), counts(30), { elapsedSeconds: 1 })).toEqual({
      state: 'rolled-back',
      reason:
        '5xx replies were 10 of 10 requests (100.0%) under the draft, against 0 of 30 requests (0.0%) on the other proxies',
    });
    expect(verdictOn(counts(500), counts(1500), { elapsedSeconds: 1 }).state).toBe('observing');
  });

  test('a quiet route that breaks is not hidden by a busy one', () => {
    const routes = [{ routeId: 'refunds', staged: counts(8, 8), reference: counts(24) }];
    const verdict = verdictOn(counts(100_000, 8), counts(300_000), { routes });
    expect(verdict).toEqual({ state: 'rolled-back', reason: expect.stringContaining('route refunds failed 8 of 8') });
  });

  test('a promotion names the changed routes that nobody asked for', () => {
    const routes = [{ routeId: 'orders', staged: counts(500), reference: counts(1500) }];
    const { reason } = verdictOn(counts(500), counts(1500), { routes, changedRoutes: ['orders', 'refunds'] });
    expect(reason).toBe('no harm in 500 requests, but none was counted for refunds');
  });

  test('at the deadline, what is unproven is inconclusive, but not on a node that has only just taken over', () => {
    const late = { elapsedSeconds: 600 };
    expect(verdictOn(counts(3), counts(9), late)).toEqual({
      state: 'inconclusive',
      reason: 'too little traffic: 3 of 100 requests',
    });
    expect(verdictOn(counts(500), counts(9), { ...late, missing: ['p2'] })).toEqual({
      state: 'inconclusive',
      reason: 'not served by p2',
    });
    expect(verdictOn(counts(0), counts(0), { ...late, missing: ['p2'], mayGiveUp: false }).state).toBe('observing');
  });

  test('never promotes on too few requests, or with a rate above the tolerance', () => {
    const traffic = fc
      .nat(5000)
      .chain((requests) => fc.tuple(fc.constant(requests), fc.nat(requests >> 3), fc.nat(requests >> 5)));
    fc.assert(
      fc.property(traffic, traffic, fc.nat(1000), (staged, reference, elapsedSeconds) => {
        const rate = (side, at) => side[at] / (side[0] || 1);
        const isClean = staged[0] >= 100 && [1, 2].every((at) => rate(staged, at) - rate(reference, at) <= 0.01);
        const { state } = verdictOn(counts(...staged), counts(...reference), { elapsedSeconds });
        expect(state === 'promoted').toBe(isClean && elapsedSeconds >= 60);
      }),
      seeded(1000),
    );
  });
});

describe('evidence', () => {
  const reading = (id, total, { startedAt = 1, currentTable = total } = {}) => {
    return { id, startedAt, sinceStart: total, currentTable, routes: [{ routeId: 'a', ...total }] };
  };

  test('counts from the baseline, and from nothing for a proxy that has restarted', () => {
    const baseline = {
      chosen: [reading('p1', counts(900, 90))],
      others: [reading('p2', counts(800, 80)), reading('p3', counts(700))],
    };
    const now = {
      chosen: [reading('p1', counts(1000, 95), { currentTable: counts(100, 5) })],
      others: [reading('p2', counts(900, 81)), reading('p3', counts(50, 1), { startedAt: 2 })],
    };
    const sides = { staged: counts(100, 5), reference: counts(150, 2) };
    expect(gatherEvidence(baseline, now, 100)).toEqual({
      ...sides,
      comparedWith: 'others',
      routes: [{ routeId: 'a', ...sides }],
    });
  });

  test.each([
    ['there are no others', []],
    ['the others are idle', [reading('p2', counts(5))]],
  ])('compares with the past when %s', (_, others) => {
    const baseline = { chosen: [reading('p1', counts(900, 90))], others };
    expect(gatherEvidence(baseline, baseline, 100)).toMatchObject({
      comparedWith: 'before',
      reference: counts(900, 90),
    });
  });
});

describe('the choice of proxies', () => {
  const proxy = (id, zone, requests = 1) => ({ proxy: { id, labels: { zone } }, rates: counts(requests) });
  const fleet = [proxy('p1', 'a', 0), proxy('p2', 'a'), proxy('p3', 'b'), proxy('p4', 'b')];
  const idsFor = (choice) => chooseProxies(fleet, choice).map((each) => each.proxy.id);

  test.each([
    [{}, ['p2']],
    [{ count: 4 }, ['p2', 'p3', 'p4', 'p1']],
    [{ percent: 26 }, ['p2', 'p3']],
    [{ labels: { zone: 'b' } }, ['p3', 'p4']],
    [{ labels: { zone: 'b' }, count: 1 }, ['p3']],
  ])('by %j', (choice, ids) => expect(idsFor(choice)).toEqual(ids));

  test.each([
    [{ count: 5 }, 'cannot choose 5 of 4 proxies'],
    [{ labels: { zone: 'c' } }, 'no proxy of this document is labelled zone=c'],
    [{ count: 1, percent: 5 }, 'not both'],
  ])('refuses %j', (choice, message) => expect(() => idsFor(choice)).toThrow(message));
});
