import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import {
  arg,
  type BuildContext,
  defineFilter,
  type Filter,
  type GlobalFilterDefinition,
  strict,
} from '../../../sdk/index.ts';
import { bufferLimit } from '../bodies/limit.ts';
import { keyPartArg } from './cache-key.ts';
import { ResourceVersions } from './resource-versions.ts';
import { ResponseCache } from './response-cache.ts';

const USUAL = { timeToLive: 5 * 60_000, size: 64 * 1024 * 1024 } as const;
const GATEWAY_WIDE = 'gateway';

const onOrOff = arg.boolean();
const args = z.object({
  timeToLive: arg
    .duration()
    .refine((ms) => ms >= 0, 'must not be negative')
    .optional()
    .describe('5 minutes unless set.'),
  size: arg
    .size()
    .refine((bytes) => bytes > 0, 'must be above 0')
    .optional()
    .describe('For all its replies; 64MB unless set.'),
  keyBy: strict(arg.list(keyPartArg()))
    .optional()
    .describe(
      'Shares replies among requests that agree in the URL and in these: `credentials`, `header:NAME` and the like, or just `url`.',
    ),
});
const gatewayWide = args.extend({ enabled: onOrOff.optional() });

function cachingFilter(own: z.output<typeof args>, scope: string, context: BuildContext): Filter {
  const { settings } = context;
  const usual = settings.gateway('filter.local-response-cache', gatewayWide);
  const timeToLive = Math.max(1, Math.round(own.timeToLive ?? usual?.timeToLive ?? USUAL.timeToLive));
  const size = own.size ?? usual?.size ?? USUAL.size;
  const create = (): ResponseCache => new ResponseCache(timeToLive, size);
  const cache = context.retain(`cache/${JSON.stringify([scope, timeToLive, size])}`, create);
  const limit = bufferLimit(settings);
  // A route that is changed is built again, and must not serve what its old filters made.
  const owner = randomUUID();
  const versions = context.retain('cache/versions', () => new ResourceVersions());
  const use = { owner, limit, versions, isGatewayWide: scope === GATEWAY_WIDE, keyBy: own.keyBy ?? usual?.keyBy ?? [] };
  return { around: (exchange, next) => cache.serve(exchange, next, use) };
}

export const localResponseCache = defineFilter({
  name: 'LocalResponseCache',
  summary: "Keeps replies to GET requests in the proxy's memory, apart for each caller.",
  example: 'LocalResponseCache=30s, 10MB',
  args,
  shortcut: ['timeToLive', 'size'],
  order: -4,
  role: 'responder',
  create: (own, context) => cachingFilter(own, context.key, context),
});

export const gatewayWideCache: GlobalFilterDefinition = {
  name: 'GlobalLocalResponseCache',
  order: -3,
  role: 'responder',
  create(context) {
    const { enabled } = context.settings.gateway('filter.local-response-cache', gatewayWide) ?? {};
    const isForAll = context.settings.gateway('global-filter.local-response-cache.enabled', onOrOff) ?? true;
    return enabled && isForAll ? cachingFilter({}, GATEWAY_WIDE, context) : undefined;
  },
};
