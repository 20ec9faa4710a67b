import { bufferUpTo, isStream } from '../exchange/body.ts';
import { GatewayError, UpstreamError } from '../exchange/errors.ts';
import { emptyReply, Exchange, FROM_THE_GATEWAY } from '../exchange/exchange.ts';
import { HeaderMap } from '../exchange/headers.ts';
import type { Facilities, ServiceCall, Settings } from '../sdk/context.ts';
import type { ServiceDirectory } from './balancer/directory.ts';
import { readBalancing } from './balancer/settings.ts';
import type { ClientOptions } from './client-options.ts';
import type { Pools } from './pools.ts';
import { OWN_CALL_RULES } from './proxy-headers.ts';
import { Sender } from './sender.ts';

const TIMEOUT_MS = 5000;
const MAX_BYTES = 10 * 1024 * 1024;

const unset = (): undefined => undefined;
const NO_SETTINGS: Settings = { gateway: unset, root: unset, metadata: unset, sentinelRules: () => [] };

function exchangeFor({ method = 'GET', headers = {}, body }: ServiceCall): Exchange {
  const lines = headers instanceof HeaderMap ? headers.clone() : new HeaderMap(Object.entries(headers).flat());
  const bytes = typeof body === 'string' ? Buffer.from(body) : body;
  return new Exchange('', { ...FROM_THE_GATEWAY, method }, lines, bytes, emptyReply);
}

/** How filters call services themselves: through the same pools, trust and registry as the routes. */
export function createServiceCaller(
  directory: ServiceDirectory,
  pools: Pools,
  client: ClientOptions,
): Facilities['call'] {
  const sender = new Sender({
    directory,
    network: { poolFor: pools.with(client), countFailure: pools.countFailure },
    headers: OWN_CALL_RULES,
    paths: { allowDotSegments: false },
    responseTimeout: 0,
    emptyStatus: 503,
    http2: false,
    balancing: (gray) => readBalancing(NO_SETTINGS, gray),
  });
  return async (call) => {
    const { url, timeoutMs = TIMEOUT_MS, maxBytes = MAX_BYTES } = call;
    const exchange = exchangeFor(call);
    const giveUp = (): void => exchange.cancelCall?.(new UpstreamError('timeout', `no reply in ${timeoutMs} ms`));
    const timer = setTimeout(giveUp, timeoutMs);
    try {
      const { status, headers, body: arriving } = await sender.sendToUrl(exchange, url);
      const body = isStream(arriving) ? await bufferUpTo(arriving, maxBytes) : arriving;
      if (!isStream(body)) return { status, headers, body: body ?? Buffer.alloc(0) };
      body.cancel();
      throw new GatewayError(502, 'reply_too_large', `A service answered with over ${maxBytes} bytes`);
    } catch (error) {
      if (error instanceof GatewayError) throw error;
      throw new GatewayError(500, 'invalid_call', 'The gateway could not call a service', error);
    } finally {
      clearTimeout(timer);
    }
  };
}
