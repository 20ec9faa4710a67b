import { type Archive, Collection } from './collection.ts';
import type { Key } from './keys.ts';
import { checkGrowth, type Usage } from './limits.ts';

const NOTHING: Usage = { size: 0, bytes: 0 };

export interface Transaction {
  /** Sees this transaction's own writes. The commit holds only if the record, or its absence, is still as read. */
  get<T>(collection: Collection<T>, key: Key): T | undefined;
  put<T>(collection: Collection<T> | Archive<T>, key: Key, value: NoInfer<T>): void;
  delete<T>(collection: Collection<T> | Archive<T>, key: Key): void;
}

interface Growth extends Usage {
  readonly collection: Usage & { readonly name: string };
}

/** What one update read and means to write, by store key. */
export class PendingTransaction implements Transaction {
  readonly reads = new Map<string, number>();
  readonly writes = new Map<string, Buffer | null>();
  /** By the collection's name. */
  private readonly growth = new Map<string, Growth>();

  get<T>(collection: Collection<T>, key: Key): T | undefined {
    const storeKey = collection.storeKey(key);
    const written = this.writes.get(storeKey);
    if (written !== undefined) return written ? (JSON.parse(written.toString()) as T) : undefined;
    const stored = collection.stored(key);
    this.reads.set(storeKey, stored?.revision ?? 0);
    return stored?.value;
  }

  put<T>(collection: Collection<T> | Archive<T>, key: Key, value: T): void {
    this.write(collection, key, Buffer.from(JSON.stringify(value)));
  }

  delete<T>(collection: Collection<T> | Archive<T>, key: Key): void {
    this.write(collection, key, null);
  }

  /** Refuses writes that take a collection beyond its limits, on top of the `earlier` ones that they are committed with. */
  checkRoom(earlier: PendingTransaction): void {
    for (const [name, { collection, ...own }] of this.growth) {
      const { size, bytes } = add(collection, earlier.growth.get(name) ?? NOTHING);
      checkGrowth({ name, size, bytes }, own);
    }
  }

  /** For an update that was refused. What it read stays, since the refusal rests on it. */
  dropWrites(): void {
    this.writes.clear();
    this.growth.clear();
  }

  dependsOn(earlier: PendingTransaction): boolean {
    return [...this.reads.keys(), ...this.writes.keys()].some((key) => earlier.writes.has(key));
  }

  merge(later: PendingTransaction): void {
    for (const [key, revision] of later.reads) this.reads.set(key, revision);
    for (const [key, value] of later.writes) this.writes.set(key, value);
    for (const growth of later.growth.values()) this.grow(growth);
  }

  get keyCount(): number {
    return Math.max(this.reads.size, this.writes.size);
  }

  get bytes(): number {
    let bytes = 0;
    for (const value of this.writes.values()) bytes += value?.length ?? 0;
    return bytes;
  }

  private write<T>(collection: Collection<T> | Archive<T>, key: Key, value: Buffer | null): void {
    const storeKey = collection.storeKey(key);
    if (collection instanceof Collection) {
      const before = this.writes.has(storeKey) ? this.writes.get(storeKey)?.length : collection.stored(key)?.bytes;
      const size = Number(value !== null) - Number(before !== undefined);
      this.grow({ collection, size, bytes: (value?.length ?? 0) - (before ?? 0) });
    }
    this.writes.set(storeKey, value);
  }

  private grow({ collection, ...by }: Growth): void {
    this.growth.set(collection.name, { collection, ...add(this.growth.get(collection.name) ?? NOTHING, by) });
  }
}

function add(a: Usage, b: Usage): Usage {
  return { size: a.size + b.size, bytes: a.bytes + b.bytes };
}
