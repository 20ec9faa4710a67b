import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { findProgram } from './processes.ts';

/** What `dig` prints for a query to a loopback port. */
export const digAt = async (port: number, words: string[]) =>
  (await promisify(execFile)(findProgram('dig'), ['-r', '@127.0.0.1', '-p', `${port}`, ...words])).stdout;
