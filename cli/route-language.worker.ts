import { parentPort } from 'node:worker_threads';
import { createChecker } from '../data-plane/runtime/language.ts';
import type { Question } from './route-language.ts';

const checker = await createChecker();

// A failure ends the thread, which fails that one question and starts the next with a clean slate.
parentPort?.on('message', ({ method, args }: Question) => {
  const ask = checker[method].bind(checker) as (...args: unknown[]) => Promise<unknown>;
  void ask(...args).then((answer) => parentPort?.postMessage(answer));
});
