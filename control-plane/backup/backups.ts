import type { Readable } from 'node:stream';
import { plural } from '../../shared/text.ts';
import type { Access } from '../access/access.ts';
import type { AuditLog } from '../access/audit-log.ts';
import type { Actor } from '../access/caller.ts';
import { type DumpedRecord, dumpRecords, restoreRecords } from '../store/dump.ts';
import type { Replica } from '../store/replica.ts';
import type { Store } from '../store/store.ts';
import { type BackupHeader, readBackup, writeBackup } from './backup-file.ts';

interface Parts {
  readonly replica: Replica;
  readonly access: Access;
  readonly audit: AuditLog;
}

export async function createBackup({ replica, audit }: Parts, actor: Actor): Promise<{ name: string; body: Readable }> {
  const records = await dumpRecords(replica.store);
  const createdAt = new Date();
  const name = `signalbox-${createdAt.toISOString().replace(/[-:]|\.\d+/g, '')}.backup.gz`;
  await audit.record(actor, { action: 'backup.create', target: name, detail: plural(records.length, 'record') });
  return { name, body: writeBackup(records, createdAt.getTime(), replica.store.keyring) };
}

export async function restoreBackup(parts: Parts, file: Buffer, actor: Actor, dryRun: boolean): Promise<BackupHeader> {
  const { replica, access, audit } = parts;
  const { header, records } = await readBackup(file, replica.store.keyring);
  if (dryRun) return header;

  // A restore must not wipe the record of what happened since, nor open the door because the backup had no password.
  const keepsAccounts = access.enabled && !records.some(({ key }) => key === access.adminStoreKey);
  const accounts = keepsAccounts ? access.storePrefixes : [];
  const restored = records.filter(({ key }) => !accounts.some((prefix) => key.startsWith(prefix)));
  const kept = await recordsUnder(replica.store, [...audit.storePrefixes, ...accounts]);
  await restoreRecords(replica.store, [...new Map([...restored, ...kept].map((each) => [each.key, each])).values()]);
  const target = `the backup of ${new Date(header.createdAt).toISOString()}`;
  await audit.record(actor, { action: 'backup.restore', target, detail: plural(records.length, 'record') });
  return header;
}

async function recordsUnder(store: Store, prefixes: readonly string[]): Promise<DumpedRecord[]> {
  const ranges = await Promise.all(prefixes.map((prefix) => store.range(prefix)));
  return ranges.flatMap(({ entries }) => entries.map(({ key, value }) => ({ key, value: value.toString() })));
}
