import { delimiter, dirname } from 'node:path';
import { findProgram, startProcess } from './processes.ts';
import { BIN } from './signalbox.ts';
import { until } from './until.ts';

const END = '<end of output>';

/** A bash to type commands into, as a reader of the manual has it: with signalbox, node, nginx, curl and openssl. */
export async function startShell(cwd: string, env: object) {
  const PATH = [dirname(process.execPath), dirname(findProgram('nginx')), process.env.PATH].join(delimiter);
  const bash = startProcess(findProgram('bash'), [], { cwd, env: { PATH, no_proxy: '127.0.0.1', ...env } });

  /** Resolves with all that was printed while the command ran. */
  async function type(command: string) {
    bash.stdout = '';
    bash.child.stdin.write(`${command}\necho '${END}'\n`);
    await until(command, () => bash.stdout.includes(END), 50_000);
    return bash.stdout.slice(0, bash.stdout.indexOf(END)).trim();
  }

  await type(`exec 2>&1; shopt -s expand_aliases; alias signalbox="node '${BIN}'"`);
  return { type };
}
