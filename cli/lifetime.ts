import { messageOf } from '../shared/errors.ts';
import { standardOutput } from '../shared/log-output.ts';

/** Calls `stop` on the first SIGTERM or SIGINT and exits when it is done. A second signal exits at once. */
export function stopOnSignal(stop: () => Promise<void>): void {
  let stopping = false;
  const onSignal = (): void => {
    if (stopping) process.exit(1);
    stopping = true;
    stop().then(
      () => exit(0),
      (error: unknown) => {
        console.error(`signalbox: could not stop cleanly: ${messageOf(error)}`);
        return exit(1);
      },
    );
  };
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
}

async function exit(code: number): Promise<void> {
  await standardOutput().finish();
  process.exit(code);
}
