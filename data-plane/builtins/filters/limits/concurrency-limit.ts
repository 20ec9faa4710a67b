import { z } from 'zod';
import {
  andThen,
  arg,
  defineFilter,
  type Exchange,
  finalStatusArg,
  GatewayError,
  mayBeEmpty,
} from '../../../sdk/index.ts';
import { exceptArg, isOpen } from '../auth/paths.ts';
import { InProgress } from './in-progress.ts';
import { boundedKey, keyResolverArg, OTHER_KEY, resolveKeying } from './key-resolvers.ts';

export const concurrencyLimit = defineFilter({
  name: 'ConcurrencyLimit',
  summary: "Caps the route's requests in progress in each worker. A stream or a WebSocket counts until it ends.",
  example: 'ConcurrencyLimit=100',
  args: z.object({
    max: arg.integer(1).describe('Requests at once.'),
    keyResolver: keyResolverArg.describe('Counts for each key apart. Requests without a key count together.'),
    statusCode: mayBeEmpty(finalStatusArg()).prefault('TOO_MANY_REQUESTS').describe('The answer to one more.'),
    except: exceptArg,
  }),
  shortcut: ['max', 'keyResolver'],
  role: 'limiter',
  create({ max, keyResolver, statusCode, except }, context) {
    const counts = context.retain(`concurrency/${context.key}`, () => new InProgress());
    const keying = keyResolver === undefined ? undefined : resolveKeying(keyResolver, context);
    const refusal = new GatewayError(statusCode, 'too_many_concurrent', 'Too many requests are in progress');

    const enter = (exchange: Exchange, key: string): void => {
      if (!counts.enter(exchange, key, max)) throw refusal;
      exchange.attributes.set(counts, true); // A retry passes here again, and is still one request.
    };
    return {
      needsPrincipal: keying?.needsPrincipal,
      withoutPrincipal: keying?.isByCaller ? `all requests count together; ${OTHER_KEY}` : undefined,
      before(exchange) {
        if (exchange.dryRun || exchange.attributes.has(counts) || isOpen(except, exchange)) return undefined;
        return andThen(keying?.keyOf(exchange), (key) => enter(exchange, boundedKey(key ?? '')));
      },
    };
  },
});
