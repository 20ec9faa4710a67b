import type { ServiceKey } from '../../shared/names.ts';
import { GracePeriod } from '../grace-period.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { Refusal } from '../errors.ts';
import { checkOverride } from './checks.ts';
import type { RegistryRecords } from './records.ts';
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
  private readonly orphans = new GracePeriod<OverrideRecord>(KEPT_MS);

  constructor(
    private readonly stored: RegistryRecords,
    private readonly cluster: Cluster,
  ) {}

  patch(service: ServiceKey, id: string, patch: OverridePatch): Promise<void> {
    const { stored } = this;
    const key = instanceKeyOf(service, id);
    return stored.replica.update((change) => {
      const record = stored.read(change, service, id);
      if (!record) throw unknownInstance(service, id);
      const override = patched(change.get(stored.overrides, key)?.override ?? {}, patch);
      checkOverride(override);
      if (Object.values(override).every((value) => value === undefined)) change.delete(stored.overrides, key);
      else change.put(stored.overrides, key, { service: record.service, id, override });
    });
  }

  async sweep(): Promise<void> {
    const { stored } = this;
    const all = this.cluster.isLeader ? stored.overrides.values() : [];
    const overdue = this.orphans.overdue(all.filter(({ service, id }) => !stored.find(service, id)));
    await stored.replica.updateEach(overdue, (change, { service, id }) => {
      if (!stored.read(change, service, id)) change.delete(stored.overrides, instanceKeyOf(service, id));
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
