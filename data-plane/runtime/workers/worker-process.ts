import cluster, { type Worker } from 'node:cluster';
import { fileURLToPath } from 'node:url';
import { UserError } from '../../../shared/errors.ts';
import { LISTENING, type WorkerApi, type WorkerRequest, type WorkerResponse } from './messages.ts';

export class WorkerGone extends Error {}

type ResultOf<Method extends keyof WorkerApi> = Awaited<ReturnType<WorkerApi[Method]>>;

/** One worker process, and the calls to it. */
export class WorkerProcess {
  /** Says how it ended. */
  readonly ended: Promise<string>;
  private readonly worker: Worker;
  private readonly listening: Promise<void>;
  private readonly pending = new Map<number, (outcome: WorkerResponse | undefined) => void>();
  private calls = 0;
  private gone = false;

  /** A worker that leaves a call unanswered for `timeoutMs` is taken for stuck, and killed. */
  constructor(private readonly timeoutMs: number) {
    const exec = fileURLToPath(new URL('proxy.worker.js', import.meta.url));
    cluster.setupPrimary({ exec, args: [], serialization: 'advanced' });
    const worker = (this.worker = cluster.fork());
    this.ended = new Promise((resolve) => {
      const end = (how: string): void => {
        this.gone = true;
        this.pending.forEach((settle) => settle(undefined));
        resolve(how);
      };
      worker.once('exit', (code, signal) => end(signal ?? `exit code ${code}`));
      // Otherwise the error is a message that could not be sent, and `exit` follows.
      worker.on('error', (error) => worker.process.pid === undefined && end(error.message));
    });
    this.listening = new Promise((resolve) => {
      worker.on('message', (message: WorkerResponse | typeof LISTENING) => {
        if (message === LISTENING) resolve();
        else this.pending.get(message.id)?.(message);
      });
    });
  }

  call<Method extends keyof WorkerApi>(
    method: Method,
    ...args: Parameters<WorkerApi[Method]>
  ): Promise<ResultOf<Method>> {
    return new Promise((resolve, reject) => {
      const id = ++this.calls;
      const timer = setTimeout(() => this.kill(), this.timeoutMs);
      const settle = (outcome: WorkerResponse | undefined): void => {
        clearTimeout(timer);
        this.pending.delete(id);
        if (outcome === undefined) reject(new WorkerGone('a worker died'));
        else if (outcome.failure) reject(new (outcome.failure.isUsers ? UserError : Error)(outcome.failure.message));
        else resolve(outcome.result as ResultOf<Method>);
      };
      if (this.gone) return settle(undefined);
      this.pending.set(id, settle);
      void this.listening.then(() => this.worker.send({ id, method, args } satisfies WorkerRequest, () => {}));
    });
  }

  kill(): void {
    this.worker.process.kill('SIGKILL');
  }
}
