import { parentPort } from 'node:worker_threads';
import type { Version } from './model.ts';
import { findFault } from './syntax-faults.ts';

parentPort?.on('message', ({ type, content }: Pick<Version, 'type' | 'content'>) => {
  parentPort?.postMessage(findFault(type, content));
});
