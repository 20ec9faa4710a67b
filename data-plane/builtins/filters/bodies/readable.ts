import type { Exchange } from '../../../sdk/index.ts';

/** Keeps the upstream from a compression that cannot be undone here, such as zstd, which browsers offer. */
export function askForReadableBody({ request: { headers } }: Exchange): void {
  const offered = headers.getAll('accept-encoding').flatMap((line) => line.split(','));
  const readable = offered.filter((coding) => /^\s*(gzip|deflate|br|identity)\b/i.test(coding));
  if (readable.length < offered.length) headers.set('Accept-Encoding', readable.join(',').trim() || 'identity');
}
