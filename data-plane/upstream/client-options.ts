import { z } from 'zod';
import { arg } from '../sdk/arg.ts';
import type { Settings } from '../sdk/context.ts';

const CONNECT_TIMEOUT_MS = 10_000;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** A time limit in milliseconds; 0 for none, which is also what a negative one means. */
export const timeLimit = arg.duration().transform((ms) => Math.min(Math.max(Math.ceil(ms), 0), LONGEST_TIMER_MS));

const pool = z.object({
  type: arg.oneOf('elastic', 'fixed', 'disabled').prefault('elastic'),
  maxConnections: arg.integer(1).prefault('500'),
  acquireTimeout: timeLimit.prefault('45s'),
  maxIdleTime: timeLimit.optional(),
  maxLifeTime: timeLimit.optional(),
});

const ssl = z.object({
  useInsecureTrustManager: arg.boolean().prefault('false'),
  trustedX509Certificates: arg.list(arg.text()).prefault([]),
  handshakeTimeout: timeLimit.prefault('10s'),
});

const headerSize = arg.size();

/** How connections to upstreams are made and kept. Routes with equal options share their pools. */
export interface ClientOptions {
  readonly connectTimeout: number;
  readonly maxHeaderSize: number;
  readonly pool: z.output<typeof pool>;
  readonly ssl: z.output<typeof ssl>;
}

export const DEFAULT_CLIENT_OPTIONS: ClientOptions = {
  connectTimeout: CONNECT_TIMEOUT_MS,
  maxHeaderSize: 64 * 1024,
  pool: pool.parse({}),
  ssl: ssl.parse({}),
};

export function readClientOptions(settings: Settings): ClientOptions {
  const defaults = DEFAULT_CLIENT_OPTIONS;
  return {
    connectTimeout: settings.gateway('httpclient.connect-timeout', timeLimit) ?? defaults.connectTimeout,
    maxHeaderSize: settings.gateway('httpclient.max-header-size', headerSize) || defaults.maxHeaderSize,
    pool: settings.gateway('httpclient.pool', pool) ?? defaults.pool,
    ssl: settings.gateway('httpclient.ssl', ssl) ?? defaults.ssl,
  };
}
