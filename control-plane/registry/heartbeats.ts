import { createHash } from 'node:crypto';
import type { Bulletin } from '../cluster/shared-map.ts';
import type { Cluster } from '../cluster/cluster.ts';
import type { Catalog } from './catalog.ts';
import type { Ledger } from './records.ts';
import { type HeartbeatLease, instanceKeyOf, type InstanceRecord } from './model.ts';

/** The least time that clients get to come back after a restart, a change of leader, a stall or an outage. */
const GRACE_MS = 10_000;
/** A beat that another node took may need this long to get here. */
const RELAY_MS = 1500;
const TOKEN_LENGTH = 10;
const TOKENS_PER_POSTING = 4000;
/** Postings take turns under this many keys, so that one is long delivered when it is replaced. */
const POSTING_KEYS = 32;

interface Pulse {
  readonly record: InstanceRecord;
  readonly lease: HeartbeatLease;
  heardAt: number;
}

/** When each instance last beat. Beats stay in memory; only a change of health is written. */
export class Heartbeats {
  private readonly pulses = new Map<string, Pulse>();
  private readonly unshared = new Set<string>();
  private readonly bulletin: Bulletin<{ readonly serial: number; readonly tokens: readonly string[] }>;
  private serial = 0;

  constructor(
    private readonly ledger: Ledger,
    catalog: Catalog,
    private readonly cluster: Cluster,
  ) {
    for (const record of ledger.ephemeral.values()) this.track(record, -Infinity);
    catalog.instanceChanges.listen((after, before) => {
      if (after) {
        const isAlive = isSignOfLife(after.registered, before?.registered);
        this.track(after.registered, isAlive ? performance.now() : undefined);
      } else if (before) this.pulses.delete(tokenOf(before));
    });
    this.bulletin = cluster.bulletin('heartbeats');
    this.bulletin.onChange((key, node) => {
      if (node !== cluster.nodeId) for (const token of this.bulletin.get(key, node)?.tokens ?? []) this.hear(token);
    });
  }

  beat(record: InstanceRecord): void {
    const token = tokenOf(record);
    if (this.hear(token) && this.cluster.shared) this.unshared.add(token);
  }

  lastBeatAt(record: InstanceRecord): number | undefined {
    const heardAt = this.pulses.get(tokenOf(record))?.heardAt ?? -Infinity;
    return heardAt === -Infinity ? undefined : Math.round(Date.now() - (performance.now() - heardAt));
  }

  /** Tells the other nodes of the beats that came here. */
  share(): void {
    const tokens = [...this.unshared];
    this.unshared.clear();
    for (let start = 0; start < tokens.length; start += TOKENS_PER_POSTING) {
      const serial = this.serial++;
      const posting = { serial, tokens: tokens.slice(start, start + TOKENS_PER_POSTING) };
      this.bulletin.post(String(serial % POSTING_KEYS), posting);
    }
  }

  /** On the leader, marks and removes the instances that fell silent. */
  async expire(): Promise<void> {
    if (!this.cluster.isLeader || !this.cluster.hearsEveryone) return;
    const [now, steadyMs] = [performance.now(), this.cluster.steadyMs];
    const silent: InstanceRecord[] = [];
    for (const pulse of this.pulses.values()) {
      if (this.judge(pulse, now, steadyMs) !== pulse.record) silent.push(pulse.record);
    }
    // Judged again when the write runs: a beat, or a disturbance, may come first.
    await this.ledger.editEach(silent, (current) => {
      const pulse = this.pulses.get(tokenOf(current));
      return pulse ? this.judge(pulse, performance.now(), this.cluster.steadyMs) : current;
    });
  }

  private judge({ record, lease, heardAt }: Pulse, now: number, steadyMs: number): InstanceRecord | null {
    if (now - heardAt > steadyMs && steadyMs < GRACE_MS) return record;
    const silentMs = Math.min(now - heardAt, steadyMs) - (this.cluster.shared ? RELAY_MS : 0);
    if (silentMs > lease.removeAfterMs) return null;
    return silentMs > lease.unhealthyAfterMs && record.healthy ? { ...record, healthy: false } : record;
  }

  private hear(token: string): boolean {
    const pulse = this.pulses.get(token);
    if (pulse) pulse.heardAt = performance.now();
    return pulse !== undefined;
  }

  private track(record: InstanceRecord, heardAt: number | undefined): void {
    const token = tokenOf(record);
    const { lease } = record;
    if (lease.kind !== 'heartbeat') return void this.pulses.delete(token);
    this.pulses.set(token, { record, lease, heardAt: heardAt ?? this.pulses.get(token)?.heardAt ?? performance.now() });
  }
}

/** Every write of a record comes from its client, but for the one that marks it unhealthy. */
function isSignOfLife(after: InstanceRecord, before: InstanceRecord | undefined): boolean {
  return after !== before && after.healthy;
}

/** A short name for an instance, since every beat crosses the store once. */
function tokenOf({ service, id }: InstanceRecord): string {
  return createHash('md5').update(instanceKeyOf(service, id).join('\n')).digest('base64').slice(0, TOKEN_LENGTH);
}
