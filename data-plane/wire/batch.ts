// The writes of one turn of the event loop leave together: back to back, each finds the kernel's code in the cache and
// its reader awake, and costs about half as much.

export interface PendingWrite {
  flush(): void;
}

let batch: PendingWrite[] = [];

function flushAll(): void {
  const all = batch;
  batch = [];
  for (const write of all) write.flush();
}

export function flushSoon(write: PendingWrite): void {
  if (batch.push(write) === 1) setImmediate(flushAll);
}
