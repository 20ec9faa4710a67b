import type { Archive, Collection } from './collection.ts';
import type { Key } from './keys.ts';

export interface Transaction {
  /** Sees this transaction's own writes. The commit holds only if the record, or its absence, is still as read. */
  get<T>(collection: Collection<T>, key: Key): T | undefined;
  put<T>(collection: Collection<T> | Archive<T>, key: Key, value: NoInfer<T>): void;
  delete<T>(collection: Collection<T> | Archive<T>, key: Key): void;
}

/** What one update read and means to write, by store key. */
export class PendingTransaction implements Transaction {
  readonly reads = new Map<string, number>();
  readonly writes = new Map<string, Buffer | null>();

  get<T>(collection: Collection<T>, key: Key): T | undefined {
    const storeKey = collection.storeKey(key);
    const written = this.writes.get(storeKey);
    if (written !== undefined) return written ? (JSON.parse(written.toString()) as T) : undefined;
    const stored = collection.stored(key);
    this.reads.set(storeKey, stored?.revision ?? 0);
    return stored?.value;
  }

  put<T>(collection: Collection<T> | Archive<T>, key: Key, value: T): void {
    this.writes.set(collection.storeKey(key), Buffer.from(JSON.stringify(value)));
  }

  delete<T>(collection: Collection<T> | Archive<T>, key: Key): void {
    this.writes.set(collection.storeKey(key), null);
  }

  dependsOn(earlier: PendingTransaction): boolean {
    return [...this.reads.keys(), ...this.writes.keys()].some((key) => earlier.writes.has(key));
  }

  merge(later: PendingTransaction): void {
    for (const [key, revision] of later.reads) this.reads.set(key, revision);
    for (const [key, value] of later.writes) this.writes.set(key, value);
  }

  get keyCount(): number {
    return Math.max(this.reads.size, this.writes.size);
  }

  get bytes(): number {
    let bytes = 0;
    for (const value of this.writes.values()) bytes += value?.length ?? 0;
    return bytes;
  }
}
