import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { DocumentText } from '../../../shared/document/text.ts';
import { type PackedLayer, SYNC_LIMITS } from '../../../shared/sync.ts';

/** As many of the layers as one poll can carry. The node reports those that are left out. */
export async function packLayers(layers: readonly DocumentText[]): Promise<PackedLayer[]> {
  const packed: PackedLayer[] = [];
  let room = SYNC_LIMITS.heldBytes;
  for (const { source, type, content } of layers) {
    const text = (await promisify(gzip)(content)).toString('base64');
    if (text.length > room) continue;
    room -= text.length;
    packed.push({ source, type, gzip: text });
  }
  return packed;
}
