import type { ServiceKey } from '../../shared/names.ts';
import { Absence } from '../grace-period.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { Refusal } from '../errors.ts';
import { checkOverride } from './checks.ts';
import type { Ledger } from './records.ts';
import { instanceKeyOf, type Override, type OverrideRecord } from './model.ts';

/** An override outlasts its instance by this long: enough for a restart, not for a stranger to inherit the address. */
const KEPT_MS = 60_000;

/** What is left out stays as it is. Null gives a field back to the instance. */
export interface OverridePatch {
  readonly weight?: number | null;
  readonly enabled?: boolean | null;
  /** Merged by key into the override so far. */
  readonly metadata?: Override['metadata'] | null;
}

export class Overrides {
  private readonly orphans = new Absence<OverrideRecord>(KEPT_MS);

  constructor(
    private readonly ledger: Ledger,
    private readonly cluster: Cluster,
  ) {}

  patch(service: ServiceKey, id: string, patch: OverridePatch): Promise<void> {
    const { ledger } = this;
    const key = instanceKeyOf(service, id);
    return ledger.replica.update((change) => {
      const record = ledger.read(change, service, id);
      if (!record) throw unknownInstance(service, id);
      const override = patched(change.get(ledger.overrides, key)?.override ?? {}, patch);
      checkOverride(override);
      if (Object.values(override).every((value) => value === undefined)) change.delete(ledger.overrides, key);
      else change.put(ledger.overrides, key, { service: record.service, id, override });
    });
  }

  async sweep(): Promise<void> {
    const { ledger } = this;
    const all = this.cluster.isLeader ? ledger.overrides.values() : [];
    const overdue = this.orphans.overdue(all.filter(({ service, id }) => !ledger.find(service, id)));
    await ledger.replica.updateEach(overdue, (change, { service, id }) => {
      if (!ledger.read(change, service, id)) change.delete(ledger.overrides, instanceKeyOf(service, id));
    });
  }
}

export function unknownInstance({ name }: ServiceKey, id: string): Refusal {
  return new Refusal('not-found', `service ${name} has no instance ${id}`);
}

function patched(
  before: Override,
  { weight = before.weight, enabled = before.enabled, metadata }: OverridePatch,
): Override {
  const merged = metadata === null ? {} : { ...before.metadata, ...metadata };
  return {
    weight: weight ?? undefined,
    enabled: enabled ?? undefined,
    metadata: Object.keys(merged).length > 0 ? merged : undefined,
  };
}
