import type { LogLevel } from '../../../shared/log.ts';
import type { Tally } from '../../observe/counters.ts';
import type { Engine } from '../gateway.ts';
import type { ProxySettings } from '../options.ts';

export interface Assignment {
  readonly settings: ProxySettings;
  readonly level: LogLevel;
  readonly worker: number;
  /** The counts of the worker that this one replaces, so that counters never fall. */
  readonly tally: Tally;
}

export interface WorkerApi extends Engine {
  start(assignment: Assignment): Promise<void>;
}

export interface Call {
  readonly id: number;
  readonly method: keyof WorkerApi;
  readonly args: unknown[];
}

export interface Outcome {
  readonly id: number;
  readonly result?: unknown;
  readonly failure?: { readonly message: string; readonly isUsers: boolean };
}

/** A worker's first message. Calls that were sent before it would be lost. */
export const LISTENING = 'listening for calls';
