import type { SyncReply } from '../../../shared/sync.ts';

const serialised = new WeakMap<object, Buffer>();

/** A reply as pieces of JSON. The large ones are shared by all the proxies that get them, and never copied. */
export function writeSyncReply({ services, layers, ...small }: SyncReply): Buffer[] {
  const pieces = [`${JSON.stringify(small).slice(0, -1)},"services":`, shared(services)];
  if (layers) {
    const items = layers.flatMap((layer) => [',', layer ? shared(layer) : 'null']).slice(1);
    pieces.push(',"layers":[', ...items, ']');
  }
  return [...pieces, '}'].map((piece) => (typeof piece === 'string' ? Buffer.from(piece) : piece));
}

function shared(part: object): Buffer {
  const bytes = serialised.get(part) ?? Buffer.from(JSON.stringify(part));
  serialised.set(part, bytes);
  return bytes;
}
