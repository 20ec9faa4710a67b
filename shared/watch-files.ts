import { type FSWatcher, statSync, watch } from 'node:fs';
import { dirname } from 'node:path';
import { codeOf } from './errors.ts';

/** For changes that send no event: network file systems, bind mounts, a link's target in another folder. */
const POLL_MS = 1000;
/** A file must stay the same for this long, so that one still being written is not read. */
const SETTLE_MS = 50;

function fingerprint(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch (error) {
    return codeOf(error) ?? 'unreadable';
  }
}

/** The folder is watched, not the file, because editors and Kubernetes replace a file instead of writing to it. */
function watchFolder(path: string, onEvent: () => void): FSWatcher[] {
  try {
    return [watch(dirname(path), { persistent: false }, onEvent).on('error', onEvent)];
  } catch {
    return []; // Polling alone will do.
  }
}

/** Calls `onChange`, one call at a time, after any of the files changes. Gives the function that stops it. */
export function watchFiles(paths: readonly string[], onChange: () => Promise<void>): () => void {
  const look = (): string => paths.map(fingerprint).join();
  let reported = look();
  let seen = reported;
  let timer: NodeJS.Timeout | undefined;
  let work = Promise.resolve();

  const check = (): void => {
    timer = undefined;
    const now = look();
    if (now !== seen) {
      seen = now;
      checkSoon();
    } else if (now !== reported) {
      reported = now;
      work = work.then(onChange);
    }
  };
  const checkSoon = (): void => void (timer ??= setTimeout(check, SETTLE_MS));
  const watchers = paths.flatMap((path) => watchFolder(path, checkSoon));
  const poll = setInterval(checkSoon, POLL_MS).unref();
  return () => {
    for (const watcher of watchers) watcher.close();
    clearInterval(poll);
    clearTimeout(timer);
  };
}
