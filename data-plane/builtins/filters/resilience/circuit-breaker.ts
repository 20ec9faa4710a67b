import { z } from 'zod';
import { arg, defineFilter, delayArg, type Settings } from '../../../sdk/index.ts';
import { fallbackArg, protect } from './protection.ts';

const baseConfig = arg.text().optional();
const count = arg.integer(1, 1_000_000).optional();

const breakers = arg.map(
  z.object({
    baseConfig,
    slidingWindowType: arg.oneOf('COUNT_BASED', 'TIME_BASED').optional(),
    slidingWindowSize: count,
    minimumNumberOfCalls: count,
    failureRateThreshold: arg.number(1, 100).optional(),
    waitDurationInOpenState: delayArg().optional(),
    permittedNumberOfCallsInHalfOpenState: count,
  }),
);
const timeLimiters = arg.map(z.object({ baseConfig, timeoutDuration: delayArg().optional() }));

/** An instance's settings, over those of its base config, over the default ones. */
function tuningOf<Tuning extends { baseConfig?: string }>(
  settings: Settings,
  module: string,
  schema: z.ZodType<Record<string, Tuning>>,
  name: string,
): Partial<Tuning> {
  const configs = new Map(Object.entries(settings.root(`resilience4j.${module}.configs`, schema) ?? {}));
  const own = new Map(Object.entries(settings.root(`resilience4j.${module}.instances`, schema) ?? {})).get(name);
  return { ...configs.get('default'), ...configs.get(own?.baseConfig ?? name), ...own } as Partial<Tuning>;
}

export const circuitBreaker = defineFilter({
  name: 'CircuitBreaker',
  summary:
    'Limits the wait for an upstream, stops calling one that keeps failing, and can answer from a fallback route.',
  example: `name: CircuitBreaker
args:
  name: orders
  fallbackUri: forward:/fallback
  statusCodes: [502, 503]`,
  args: z.object({
    name: arg.text().optional().describe('Breakers of one name share their state. By default the route id.'),
    fallbackUri: fallbackArg().optional().describe('A path that another route takes; it may use {variables}.'),
    statusCodes: arg.list(arg.status()).prefault([]).describe('Statuses that count as failures.'),
    resumeWithoutError: arg.boolean().prefault('false').describe('Without a fallback, pass such a status on as it is.'),
  }),
  shortcut: ['name'],
  role: 'responder',
  create(
    { name: given, fallbackUri: fallbackPath, statusCodes: failingStatuses, resumeWithoutError: resumes },
    context,
  ) {
    if (resumes && fallbackPath) context.warn('resumeWithoutError has no effect beside fallbackUri');
    const name = given ?? context.route.id;
    const tuning = tuningOf(context.settings, 'circuitbreaker', breakers, name);
    const timeLimitMs = tuningOf(context.settings, 'timelimiter', timeLimiters, name).timeoutDuration ?? 1000;
    const rules = {
      windowUnit: tuning.slidingWindowType === 'TIME_BASED' ? 'seconds' : 'calls',
      windowSize: tuning.slidingWindowSize ?? 100,
      minimumCalls: tuning.minimumNumberOfCalls ?? 100,
      failurePercent: tuning.failureRateThreshold ?? 50,
      openMs: tuning.waitDurationInOpenState ?? 60_000,
      trialCalls: tuning.permittedNumberOfCallsInHalfOpenState ?? 10,
    } as const;
    return protect({ name, rules, timeLimitMs, fallbackPath, failingStatuses, resumes }, context);
  },
});
