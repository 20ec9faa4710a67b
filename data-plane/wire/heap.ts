// Habits of V8's garbage collector that suit a proxy badly.
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const BYTES_PER_SWEEP = 4 * 1024 * 1024;

let collect: ((options: { type: 'minor' }) => void) | undefined;
let unswept = 0;

export function tuneHeapForTraffic(): void {
  // V8 allocates straight into its old generation wherever early objects all survived, as a burst of requests does.
  // Each such object then keeps its whole request alive.
  setFlagsFromString('--no-allocation-site-pretenuring');
  // By default a large table may quadruple in garbage before it is collected.
  setFlagsFromString('--heap-growing-percent=50');
  // A buffer that is freed at once is reused while it is still in the processor's cache.
  setFlagsFromString('--no-concurrent-array-buffer-sweeping');
  setFlagsFromString('--expose-gc');
  collect = runInNewContext('globalThis.gc') as typeof collect;
}

/** Each read from a socket is a new buffer outside the heap. Left alone, V8 frees them with full collections. */
export function noteStreamed(bytes: number): void {
  if ((unswept += bytes) < BYTES_PER_SWEEP) return;
  unswept = 0;
  collect?.({ type: 'minor' });
}
