// Import this file lazily: a proxy without --redis should not pay for loading ioredis.
import { type EventEmitter, once } from 'node:events';
import { Cluster, Redis } from 'ioredis';
import { backoffMs } from '../../../shared/backoff.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { Logger } from '../../../shared/log.ts';
import { readRedisUrl, type RedisAddress } from './redis-url.ts';

const TIMEOUT_MS = 1000;

const retryDelay = (failures: number): number => backoffMs(failures, 50, 1000);

function createClient(address: RedisAddress): Redis | Cluster {
  const { topology, nodes, username, password, db } = address;
  const tls = address.tls ? {} : undefined;
  // A request is waiting for every command, so none is queued or repeated, and a silent server is hung up on.
  const connection = {
    username,
    password,
    tls,
    connectTimeout: 2 * TIMEOUT_MS,
    commandTimeout: TIMEOUT_MS,
    socketTimeout: TIMEOUT_MS,
    disconnectTimeout: 100,
    maxRetriesPerRequest: 0,
    autoResendUnfulfilledCommands: false,
  };
  if (topology === 'cluster') {
    return new Cluster(nodes, {
      redisOptions: connection,
      enableOfflineQueue: false,
      clusterRetryStrategy: retryDelay,
      maxRedirections: 3,
      retryDelayOnFailover: 50,
      retryDelayOnClusterDown: 50,
      slotsRefreshInterval: 5000,
    });
  }
  const options = {
    ...connection,
    db,
    enableOfflineQueue: false,
    retryStrategy: retryDelay,
    // After a failover the old master may still be up, as a replica.
    reconnectOnError: (error: Error) => error.message.startsWith('READONLY'),
  };
  if (topology === 'single') return new Redis({ ...options, ...nodes[0] });
  return new Redis({
    ...options,
    sentinels: nodes,
    name: address.master,
    sentinelPassword: address.sentinelPassword,
    sentinelTLS: tls,
    enableTLSForSentinelMode: address.tls,
    sentinelCommandTimeout: TIMEOUT_MS,
    sentinelRetryStrategy: retryDelay,
    failoverDetector: true,
  });
}

/** One line when an outage begins and one when it ends, however many attempts lie between. */
function logOutages(client: EventEmitter, log: Logger): void {
  let down = false;
  client.on('error', (error) => {
    if (!down) log.warn({ cause: messageOf(error) }, 'Redis is unavailable');
    down = true;
  });
  client.on('ready', () => {
    log.info('Redis is connected');
    down = false;
  });
}

/**
 * A client that reconnects by itself and fails commands at once meanwhile. Only a bad URL is an error.
 * It resolves after the first attempt to connect, a second at most, so that the first requests do not find it closed.
 */
export async function connectRedis(url: string, log: Logger): Promise<Redis | Cluster> {
  const client = createClient(readRedisUrl(url));
  logOutages(client, log);
  await once(client, 'ready', { signal: AbortSignal.timeout(TIMEOUT_MS) }).catch(() => undefined);
  return client;
}
