import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../shared/errors.ts';
import type { Logger } from '../../shared/log.ts';
import type { ServiceKey } from '../../shared/names.ts';
import { GracePeriod } from '../grace-period.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { Refusal } from '../errors.ts';
import { encodeKey } from '../store/keys.ts';
import { checkRoom, REGISTRY_LIMITS } from './checks.ts';
import { type RegistryRecords, toRecord } from './records.ts';
import { type Announcement, type ConnectionLease, type InstanceRecord, serviceKeyOf } from './model.ts';

/** How long the clients of a node that is gone have to register elsewhere. */
const RECONNECT_MS = 20_000;

/** A client's connection. Its instances live as long as it does. */
export interface LeaseHandle {
  /** Replaces all that this connection has registered in a service; an empty list deregisters. */
  hold(service: ServiceKey, instances: readonly Announcement[]): Promise<void>;
  /** Removes its instances at once, unless another connection has taken them over. It never rejects. */
  close(): Promise<void>;
}

interface LeaseState {
  readonly lease: ConnectionLease;
  /** By service. */
  readonly held: Map<string, readonly InstanceRecord[]>;
  /** A connection's calls take effect one by one, so that each knows what the last one left. */
  lastCall: Promise<unknown>;
}

export class ConnectionLeases {
  private readonly leases = new Map<number, LeaseState>();
  private readonly orphans = new GracePeriod<InstanceRecord>(RECONNECT_MS);
  private serial = 0;
  private mayHaveLost = false;
  private stopping = false;

  constructor(
    private readonly stored: RegistryRecords,
    private readonly cluster: Cluster,
    private readonly log: Logger,
  ) {
    cluster.onReturn(() => (this.mayHaveLost = true));
  }

  open(): LeaseHandle {
    const lease = { kind: 'connection', node: this.cluster.nodeId, connection: this.serial++ } as const;
    const state: LeaseState = { lease, held: new Map(), lastCall: Promise.resolve() };
    this.leases.set(lease.connection, state);
    return {
      hold: (service, instances) => enqueue(state, () => this.hold(state, service, instances)),
      close: () => enqueue(state, () => this.close(state)),
    };
  }

  /** From now on a closing connection is this node's doing, and says nothing about its client. */
  stop(): void {
    this.stopping = true;
  }

  async sweep(): Promise<void> {
    const { cluster, stored } = this;
    const nodes = new Set(cluster.nodes().map(({ id }) => id));
    const { isLeader, steadyMs } = cluster;
    const isOrphan = ({ lease }: InstanceRecord): boolean => {
      if (lease.kind !== 'connection') return false;
      if (lease.node === cluster.nodeId) return !this.leases.has(lease.connection);
      return isLeader && !nodes.has(lease.node);
    };
    const overdue = this.orphans.overdue(stored.replica.hasQuorum ? stored.ephemeral.values().filter(isOrphan) : []);
    await this.release(overdue.filter(() => !isLeader || steadyMs > RECONNECT_MS));
    if (this.mayHaveLost) await this.registerAgain();
  }

  private async hold(state: LeaseState, service: ServiceKey, instances: readonly Announcement[]): Promise<void> {
    const { lease, held } = state;
    if (!this.leases.has(lease.connection)) throw new Refusal('unavailable', 'the connection has closed');
    checkRoom('instances in a batch', instances.length, REGISTRY_LIMITS.instancesPerBatch);
    const records = instances.map((instance) => toRecord(service, { ...instance, lease }));
    const kept = new Set(records.map(({ id }) => id));
    const name = encodeKey(serviceKeyOf(service));
    const dropped = (held.get(name) ?? []).filter(({ id }) => !kept.has(id));
    await this.stored.replica.update((change) => {
      for (const { id } of dropped) {
        const current = this.stored.read(change, service, id);
        if (current && isDeepStrictEqual(current.lease, lease)) this.stored.erase(change, current);
      }
      for (const record of records) this.stored.write(change, record);
    });
    if (records.length > 0) held.set(name, records);
    else held.delete(name);
  }

  private async close({ lease, held }: LeaseState): Promise<void> {
    if (!this.leases.delete(lease.connection) || this.stopping) return;
    await this.release([...held.values()].flat()).catch((error: unknown) => {
      this.log.warn({ cause: messageOf(error) }, 'the instances of a closed connection will be removed later');
    });
  }

  private release(records: readonly InstanceRecord[]): Promise<void> {
    return this.stored.editEach(records, (current, { lease }) =>
      isDeepStrictEqual(current.lease, lease) ? null : current,
    );
  }

  /** While this node was away the others may have removed instances whose connections are still open. */
  private async registerAgain(): Promise<void> {
    const restore = ({ held }: LeaseState): Promise<unknown> => {
      const missing = [...held.values()].flat().filter(({ service, id }) => !this.stored.find(service, id));
      return this.stored.replica.updateEach(missing, (change, record) => this.stored.write(change, record));
    };
    await Promise.all([...this.leases.values()].map((state) => enqueue(state, () => restore(state))));
    this.mayHaveLost = false;
  }
}

function enqueue<T>(state: LeaseState, call: () => Promise<T>): Promise<T> {
  const result = state.lastCall.then(call);
  state.lastCall = result.catch(() => undefined);
  return result;
}
