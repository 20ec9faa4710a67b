// A process that serves traffic for `signalbox proxy --workers N`. The primary follows the source and tells it all.
import { messageOf, UserError } from '../../../shared/errors.ts';
import { createProxyLogger, standardOutput } from '../../observe/output.ts';
import { LocalEngine } from '../local-gateway.ts';
import { type Assignment, type Call, LISTENING, type Outcome } from './messages.ts';

let engine: LocalEngine | undefined;

async function start({ settings, level, worker, tally }: Assignment): Promise<void> {
  engine = await LocalEngine.start(settings, createProxyLogger(level), worker, tally);
}

async function stop(): Promise<void> {
  await engine?.stop();
  await standardOutput().finish();
}

async function perform({ id, method, args }: Call): Promise<Outcome> {
  try {
    const owner: object | undefined = method === 'start' || method === 'stop' ? { start, stop } : engine;
    const api = owner as Record<Call['method'], (...args: unknown[]) => Promise<unknown>>;
    return { id, result: await api[method](...args) };
  } catch (error) {
    return { id, failure: { message: messageOf(error), isUsers: error instanceof UserError } };
  }
}

const send = (message: Outcome | typeof LISTENING): void => void process.send?.(message, undefined, {}, () => {});
// A terminal or a service manager signals the whole group, and the requests in progress must still finish.
const onSignal = (): void => void stop().finally(() => process.exit(0));

process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
process.on('message', (call: Call) => void perform(call).then(send));
send(LISTENING);
