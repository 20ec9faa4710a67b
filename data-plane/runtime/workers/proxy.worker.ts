// A process that serves traffic for `signalbox proxy --workers N`. The primary follows the source and tells it all.
import { messageOf, UserError } from '../../../shared/errors.ts';
import { createProxyLogger, standardOutput } from '../../observe/output.ts';
import { LocalGateway } from '../local-gateway.ts';
import { LISTENING, type WorkerConfig, type WorkerRequest, type WorkerResponse } from './messages.ts';

let gateway: LocalGateway | undefined;

async function start({ settings, level, worker, counters }: WorkerConfig): Promise<void> {
  gateway = await LocalGateway.start(settings, createProxyLogger(level), worker, counters);
}

async function stop(): Promise<void> {
  await gateway?.stop();
  await standardOutput().finish();
}

async function perform({ id, method, args }: WorkerRequest): Promise<WorkerResponse> {
  try {
    const owner: object | undefined = method === 'start' || method === 'stop' ? { start, stop } : gateway;
    const api = owner as Record<WorkerRequest['method'], (...args: unknown[]) => Promise<unknown>>;
    return { id, result: await api[method](...args) };
  } catch (error) {
    return { id, failure: { message: messageOf(error), isUsers: error instanceof UserError } };
  }
}

const send = (message: WorkerResponse | typeof LISTENING): void =>
  void process.send?.(message, undefined, {}, () => {});
// A terminal or a service manager signals the whole group, and the requests in progress must still finish.
const onSignal = (): void => void stop().finally(() => process.exit(0));

process.on('SIGTERM', onSignal).on('SIGINT', onSignal);
process.on('message', (call: WorkerRequest) => void perform(call).then(send));
send(LISTENING);
