import type { UpstreamFailure } from '../exchange/errors.ts';
import type { ClientOptions } from './client-options.ts';
import { createConnector, readTrust } from './connector.ts';
import { Pool } from './http1/pool.ts';

/** The pool for an address, written as in a URL. Throws if it is not one. */
export type PoolFinder = (address: string, secure: boolean) => Pool;

interface Group {
  readonly plain: Map<string, Pool>;
  readonly secure: Map<string, Pool>;
  readonly find: PoolFinder;
}

/** Every upstream connection of one process. Pools belong to no table, so a reload keeps them. */
export class Pools {
  private readonly groups = new Map<string, Group>();

  constructor(readonly countFailure: (failure: UpstreamFailure) => void = () => {}) {}

  /** Throws if a certificate that the options name cannot be read. */
  with(options: ClientOptions): PoolFinder {
    const key = JSON.stringify(options);
    const group = this.groups.get(key) ?? createGroup(options);
    this.groups.set(key, group);
    return group.find;
  }

  /** For an instance that has gone. */
  retire(address: string): void {
    for (const pools of this.maps()) {
      pools.get(address)?.retire();
      pools.delete(address);
    }
  }

  get connections(): number {
    return this.maps()
      .flatMap((pools) => [...pools.values()])
      .reduce((sum, pool) => sum + pool.size, 0);
  }

  private maps(): Map<string, Pool>[] {
    return [...this.groups.values()].flatMap((group) => [group.plain, group.secure]);
  }
}

function createGroup(options: ClientOptions): Group {
  const trust = readTrust(options.ssl);
  const group: Group = {
    plain: new Map(),
    secure: new Map(),
    find(address, secure) {
      const pools = secure ? group.secure : group.plain;
      const known = pools.get(address);
      if (known) return known;
      const origin = new URL(`${secure ? 'https' : 'http'}://${address}`);
      const pool: Pool = new Pool(origin, options, createConnector(origin, options, trust), () => {
        if (pools.get(address) === pool) pools.delete(address);
      });
      pools.set(address, pool);
      return pool;
    },
  };
  return group;
}
