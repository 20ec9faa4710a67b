// What release 0.1.0 wrote, as kept in test/fixtures/format-1: the same installation in LMDB, in etcd and in a backup,
// and the cache of one of its proxies. The stores are dumps of their raw keys and values, and are never regenerated.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Etcd3 } from 'etcd3';
import { open } from 'lmdb';
import { scratchDir } from './scratch.ts';

export const format1File = (name: string) => readFileSync(new URL(`../fixtures/format-1/${name}`, import.meta.url));

export const FORMAT_1 = {
  admin: { username: 'admin', password: 'fixture-admin-password' },
  editor: { username: 'editor', password: 'fixture-editor-password' },
  /** The secret of the token "proxies" in `lmdb`, `etcd` and `backup`. */
  tokens: JSON.parse(format1File('tokens.json').toString()),
};

/** In a dump, `<9 x>` stands for nine times that letter. */
function recordsOf(name: string) {
  const text = format1File(name)
    .toString()
    .replace(/<(\d+) x>/g, (_, count) => 'x'.repeat(Number(count)));
  return text
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
}

/** Resolves with a new data directory. */
export async function format1DataDir() {
  const dataDir = scratchDir();
  const database = open({ path: join(dataDir, 'store.mdb'), encoding: 'binary', keyEncoding: 'binary' });
  database.transactionSync(() => {
    for (const { key, revision, value } of recordsOf('lmdb.jsonl')) {
      const stamp = Buffer.alloc(6);
      stamp.writeUIntBE(revision, 0, 6);
      database.putSync(Buffer.from(key, 'latin1'), Buffer.concat([stamp, Buffer.from(value)]));
    }
  });
  await database.close();
  return dataDir;
}

/** Writes under the default prefix. The head goes last, since it bears the revision of the latest transaction. */
export async function fillEtcdWithFormat1(url: string) {
  const client = new Etcd3({ hosts: url });
  const isHead = ({ key }) => Number(key.endsWith('/data/head'));
  for (const { key, value } of recordsOf('etcd.jsonl').sort((a, b) => isHead(a) - isHead(b))) {
    await client.put(key).value(value);
  }
  client.close();
}
