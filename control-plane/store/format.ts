import { UserError } from '../../shared/errors.ts';
import type { Store, Write } from './store.ts';

const FORMAT_KEY = 'format';
/** Release 0.1.0 reads only the first, and so refuses a store that may hold an encrypted record. */
const FORMATS = { plain: 1, encrypted: 2 } as const;

export function formatStamp(format: keyof typeof FORMATS): Write {
  return { key: FORMAT_KEY, value: Buffer.from(String(FORMATS[format])) };
}

/** Stamps a new store, and refuses one that a later release wrote. */
export async function checkFormat(store: Store, place: string): Promise<{ isNew: boolean }> {
  const stamp = (await store.get(FORMAT_KEY))?.value.toString();
  if (stamp === undefined) {
    const { committed } = await store.transact([{ key: FORMAT_KEY, revision: 0 }], [formatStamp('plain')]);
    return committed ? { isNew: true } : checkFormat(store, place);
  }
  if (Object.values(FORMATS).some((format) => format === Number(stamp))) return { isNew: false };
  throw new UserError(
    `the data in ${place} has format ${stamp}, and this release reads up to format ${FORMATS.encrypted}; upgrade Signalbox`,
  );
}
