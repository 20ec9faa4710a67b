import type { Worker } from 'node:cluster';

interface ClusterMessage {
  readonly act?: string;
  readonly seq?: number;
}

/**
 * `node:cluster` hands a worker one connection at a time, and waits for its answer for good: if the worker dies first,
 * that client hangs and its descriptor leaks. So it is declined here in the worker's name, and another gets it.
 */
export function rescueHandoff({ process: child }: Worker): void {
  const send = child.send.bind(child) as (message: ClusterMessage, ...rest: unknown[]) => boolean;
  let lastHandoff: number | undefined;
  child.send = (message: ClusterMessage, ...rest: unknown[]): boolean => {
    if (message.act === 'newconn') lastHandoff = message.seq;
    return send(message, ...rest);
  };
  child.once('exit', () => {
    if (lastHandoff === undefined) return;
    child.emit('disconnect'); // Takes it out of the rotation, which an open handoff keeps Node from doing.
    child.emit('internalMessage', { cmd: 'NODE_CLUSTER', ack: lastHandoff, accepted: false }); // Ignored if answered.
  });
}
