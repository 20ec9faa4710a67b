// Faults that a test does to processes of its own, and what a proxy says of them.
import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { statusOf } from './gateway.ts';
import { until } from './until.ts';

type Proxy = { adminPort: number };

export const degradedIn = async (proxy: Proxy, kind: string) =>
  (await statusOf(proxy)).degraded.filter((each) => each.kind === kind);

export const untilDegraded = (proxy: Proxy, kind: string, cause: RegExp) =>
  until(`${kind} to be degraded by ${cause}`, async () =>
    (await degradedIn(proxy, kind)).find((each) => cause.test(each.cause)),
  );

export const untilRecovered = (proxy: Proxy, kind: string) =>
  until(`${kind} to recover`, async () => (await degradedIn(proxy, kind)).length === 0);

/** The process keeps what it has open, and can open no more. Gives the function that undoes it. */
export function exhaustDescriptors(pid: number) {
  const [, usual] = /Max open files\s+(\d+)/.exec(readFileSync(`/proc/${pid}/limits`, 'utf8'))!;
  execFileSync('prlimit', ['--pid', `${pid}`, '--nofile=3:']);
  return () => void execFileSync('prlimit', ['--pid', `${pid}`, `--nofile=${usual}:`]);
}

/** Files that the process writes can grow no larger, as on a full disk. Gives the function that undoes it. */
export function limitFileSize(pid: number, bytes: number) {
  execFileSync('prlimit', ['--pid', `${pid}`, `--fsize=${bytes}:`]);
  return () => void execFileSync('prlimit', ['--pid', `${pid}`, '--fsize=unlimited:']);
}
