import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../shared/errors.ts';
import type { Logger } from '../../shared/log.ts';
import type { ServiceKey } from '../../shared/names.ts';
import { Absence } from '../grace-period.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { Refusal } from '../errors.ts';
import { encodeKey } from '../store/keys.ts';
import { checkRoom, REGISTRY_LIMITS } from './checks.ts';
import { type Ledger, toRecord } from './records.ts';
import { type Announcement, type ConnectionLease, type InstanceRecord, serviceKeyOf } from './model.ts';

/** How long the clients of a node that is gone have to register elsewhere. */
const RECONNECT_MS = 20_000;

/** A client's connection. Its instances live as long as it does. */
export interface Connection {
  /** Replaces all that this connection has registered in a service; an empty list deregisters. */
  hold(service: ServiceKey, instances: readonly Announcement[]): Promise<void>;
  /** Removes its instances at once, unless another connection has taken them over. It never rejects. */
  close(): Promise<void>;
}

interface Holder {
  readonly lease: ConnectionLease;
  /** By service. */
  readonly held: Map<string, readonly InstanceRecord[]>;
  /** A connection's calls take effect one by one, so that each knows what the last one left. */
  lastCall: Promise<unknown>;
}

export class Connections {
  private readonly holders = new Map<number, Holder>();
  private readonly orphans = new Absence<InstanceRecord>(RECONNECT_MS);
  private serial = 0;
  private mayHaveLost = false;
  private stopping = false;

  constructor(
    private readonly ledger: Ledger,
    private readonly cluster: Cluster,
    private readonly log: Logger,
  ) {
    cluster.onReturn(() => (this.mayHaveLost = true));
  }

  open(): Connection {
    const lease = { kind: 'connection', node: this.cluster.nodeId, connection: this.serial++ } as const;
    const holder: Holder = { lease, held: new Map(), lastCall: Promise.resolve() };
    this.holders.set(lease.connection, holder);
    return {
      hold: (service, instances) => inTurn(holder, () => this.hold(holder, service, instances)),
      close: () => inTurn(holder, () => this.close(holder)),
    };
  }

  /** From now on a closing connection is this node's doing, and says nothing about its client. */
  stop(): void {
    this.stopping = true;
  }

  async sweep(): Promise<void> {
    const { cluster, ledger } = this;
    const nodes = new Set(cluster.nodes().map(({ id }) => id));
    const { isLeader, steadyMs } = cluster;
    const isOrphan = ({ lease }: InstanceRecord): boolean => {
      if (lease.kind !== 'connection') return false;
      if (lease.node === cluster.nodeId) return !this.holders.has(lease.connection);
      return isLeader && !nodes.has(lease.node);
    };
    const overdue = this.orphans.overdue(ledger.replica.hasQuorum ? ledger.ephemeral.values().filter(isOrphan) : []);
    await this.release(overdue.filter(() => !isLeader || steadyMs > RECONNECT_MS));
    if (this.mayHaveLost) await this.registerAgain();
  }

  private async hold(holder: Holder, service: ServiceKey, instances: readonly Announcement[]): Promise<void> {
    const { lease, held } = holder;
    if (!this.holders.has(lease.connection)) throw new Refusal('unavailable', 'the connection has closed');
    checkRoom('instances in a batch', instances.length, REGISTRY_LIMITS.instancesPerBatch);
    const records = instances.map((instance) => toRecord(service, { ...instance, lease }));
    const kept = new Set(records.map(({ id }) => id));
    const name = encodeKey(serviceKeyOf(service));
    const dropped = (held.get(name) ?? []).filter(({ id }) => !kept.has(id));
    await this.ledger.replica.update((change) => {
      for (const { id } of dropped) {
        const current = this.ledger.read(change, service, id);
        if (current && isDeepStrictEqual(current.lease, lease)) this.ledger.erase(change, current);
      }
      for (const record of records) this.ledger.write(change, record);
    });
    if (records.length > 0) held.set(name, records);
    else held.delete(name);
  }

  private async close({ lease, held }: Holder): Promise<void> {
    if (!this.holders.delete(lease.connection) || this.stopping) return;
    await this.release([...held.values()].flat()).catch((error: unknown) => {
      this.log.warn({ cause: messageOf(error) }, 'the instances of a closed connection will be removed later');
    });
  }

  private release(records: readonly InstanceRecord[]): Promise<void> {
    return this.ledger.editEach(records, (current, { lease }) =>
      isDeepStrictEqual(current.lease, lease) ? null : current,
    );
  }

  /** While this node was away the others may have removed instances whose connections are still open. */
  private async registerAgain(): Promise<void> {
    const restore = ({ held }: Holder): Promise<unknown> => {
      const missing = [...held.values()].flat().filter(({ service, id }) => !this.ledger.find(service, id));
      return this.ledger.replica.updateEach(missing, (change, record) => this.ledger.write(change, record));
    };
    await Promise.all([...this.holders.values()].map((holder) => inTurn(holder, () => restore(holder))));
    this.mayHaveLost = false;
  }
}

function inTurn<T>(holder: Holder, call: () => Promise<T>): Promise<T> {
  const result = holder.lastCall.then(call);
  holder.lastCall = result.catch(() => undefined);
  return result;
}
