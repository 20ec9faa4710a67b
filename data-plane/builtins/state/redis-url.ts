import { UserError } from '../../../shared/errors.ts';
import { percentDecode } from '../../../shared/text.ts';

export interface RedisAddress {
  readonly topology: 'single' | 'sentinel' | 'cluster';
  readonly nodes: { host: string; port: number }[];
  readonly tls: boolean;
  readonly username: string | undefined;
  readonly password: string | undefined;
  readonly db: number;
  /** The name under which the sentinels know the master. */
  readonly master: string | undefined;
  readonly sentinelPassword: string | undefined;
}

// The URL class takes neither a list of hosts nor an unescaped `@` in a password.
const REDIS_URL = /^redis(s?)(?:[-+](sentinel|cluster))?:\/\/(?:(.*)@)?([^/?#]+)(?:\/(\d*))?(?:\?([^#]*))?(?:#(.*))?$/i;
const NODE = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::(\d{1,5}))?$/i;
const FORMS =
  'redis://HOST:PORT/DB, redis-sentinel://HOST:PORT,HOST:PORT/DB#MASTER or redis-cluster://HOST:PORT,HOST:PORT';

/** The message leaves the URL out, since it may hold a password. */
function refuse(cause: string): never {
  throw new UserError(`--redis: ${cause}; write ${FORMS}`);
}

function readNode(text: string, usualPort: number): { host: string; port: number } {
  const [, ipv6, name, digits] = NODE.exec(text) ?? [];
  const port = Number(digits ?? usualPort);
  if (port < 1 || port > 65535) refuse('a port is out of range');
  return { host: ipv6 ?? name ?? refuse('a host is not valid'), port };
}

export function readRedisUrl(url: string): RedisAddress {
  const [, secure, kind, credentials = '', hosts = '', db, query, fragment] =
    REDIS_URL.exec(url.trim()) ?? refuse('this is not a Redis URL');
  const topology = (kind?.toLowerCase() ?? 'single') as RedisAddress['topology'];
  const nodes = hosts.split(',').map((host) => readNode(host, topology === 'sentinel' ? 26379 : 6379));
  const options = new URLSearchParams(query);
  const master = fragment || (options.get('sentinelMasterId') ?? undefined);
  const unknown = [...options.keys()].find((name) => name !== 'sentinelMasterId' && name !== 'sentinelPassword');
  if (unknown !== undefined) refuse('the only options are sentinelMasterId and sentinelPassword');
  if (topology === 'single' && nodes.length > 1) refuse('several hosts need Sentinel or Cluster');
  if (topology === 'sentinel' && !master) refuse('the name of the master is missing');
  if (topology === 'cluster' && Number(db) > 0) refuse('a cluster has only database 0');
  const colon = credentials.indexOf(':');
  return {
    topology,
    nodes,
    tls: Boolean(secure),
    username: colon > 0 ? percentDecode(credentials.slice(0, colon)) : undefined,
    password: percentDecode(credentials.slice(colon + 1)) || undefined,
    db: Number(db ?? 0),
    master,
    sentinelPassword: options.get('sentinelPassword') ?? undefined,
  };
}
