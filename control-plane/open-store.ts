import { UserError } from '../shared/errors.ts';
import { Refusal } from './errors.ts';
import type { EtcdOptions } from './store/etcd/members.ts';
import { checkFormat } from './store/format.ts';
import type { Store } from './store/store.ts';

export type StoreLocation = { readonly dataDir: string } | { readonly etcd: EtcdOptions };

/** Fails with a UserError when the store cannot be reached, is in use, or was written by a later release. */
export async function openStore(location: StoreLocation): Promise<Store> {
  const place = 'etcd' in location ? location.etcd.urls.join(',') : location.dataDir;
  const store =
    'etcd' in location
      ? new (await import('./store/etcd/etcd-store.ts')).EtcdStore(location.etcd)
      : await (await import('./store/lmdb-store.ts')).LmdbStore.open(location.dataDir);
  try {
    await checkFormat(store, place);
  } catch (error) {
    await store.close();
    throw error instanceof Refusal ? new UserError(`cannot use the store at ${place}: ${error.message}`) : error;
  }
  return store;
}
