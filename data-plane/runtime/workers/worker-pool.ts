import { setTimeout as pause } from 'node:timers/promises';
import { backoffMs } from '../../../shared/backoff.ts';
import type { DocumentText } from '../../../shared/document/text.ts';
import { messageOf } from '../../../shared/errors.ts';
import type { Logger, LogLevel } from '../../../shared/log.ts';
import { Turns } from '../../../shared/serial-queue.ts';
import { type RequestSample, type ServiceEndpoints, SYNC_LIMITS } from '../../../shared/sync.ts';
import { GatewayError } from '../../exchange/errors.ts';
import { emptyTally, startNextTable, sumOf } from '../../observe/counters.ts';
import { ServiceList } from '../../sync/service-list.ts';
import type { Verdict } from '../../sync/table-host.ts';
import type { ShownRoute } from '../../table/table.ts';
import type { Engine, Overview, Report } from '../gateway.ts';
import type { ProxySettings } from '../options.ts';
import { Remote, WorkerGone } from './worker-process.ts';

const PATIENCE_MS = 30_000;
/** A worker that is slower to report is represented by its last report. */
const REPORT_MS = 1000;
const FIRST_RESTART_MS = 50;
const LONGEST_RESTART_MS = 5000;
/** A worker that lived this long was not crashing at its start. */
const STEADY_MS = 10_000;

interface Seat {
  readonly number: number;
  /** Set while its worker holds the table in force. */
  remote: Remote | undefined;
  last: Report;
  deaths: number;
}

/** Several worker processes that act as one engine. */
export class Crew implements Engine {
  private readonly seats: Seat[];
  private readonly remotes = new Set<Remote>();
  private readonly turns = new Turns();
  // What a replacement must be told.
  private readonly services = new ServiceList();
  private layers: readonly DocumentText[] | undefined;
  private prepared: { readonly layers: readonly DocumentText[]; readonly by: Set<Remote> } | undefined;
  private listening = false;
  private stopping = false;
  private restarts = 0;

  private constructor(
    private readonly settings: ProxySettings,
    private readonly log: Logger,
  ) {
    this.seats = Array.from({ length: settings.workers }, (_, number) => ({
      number,
      remote: undefined,
      last: { tally: emptyTally(), processes: [], restarts: 0 },
      deaths: 0,
    }));
  }

  static async start(settings: ProxySettings, log: Logger): Promise<Crew> {
    const crew = new Crew(settings, log);
    try {
      await Promise.all(crew.seats.map((seat) => crew.fill(seat)));
    } catch (error) {
      await crew.stop();
      throw error;
    }
    return crew;
  }

  /** One worker's refusal holds for all, so that they never serve different tables. */
  async prepare(layers: readonly DocumentText[]): Promise<Verdict> {
    const deadline = performance.now() + PATIENCE_MS;
    while (this.live().length === 0 && !this.stopping && performance.now() < deadline) await pause(FIRST_RESTART_MS);
    return this.turns.take(async () => {
      const by = new Set(this.live());
      const verdicts = await this.each((remote) => remote.call('prepare', layers));
      this.prepared = { layers, by };
      const unproven = { errors: ['no worker was alive to build the table'], warnings: [] };
      return verdicts.find(({ errors }) => errors.length > 0) ?? verdicts[0] ?? unproven;
    });
  }

  commit(isNewVersion: boolean): Promise<void> {
    return this.turns.take(async () => {
      const { layers, by } = this.prepared ?? {};
      this.layers = layers;
      await this.each(async (remote) => {
        if (layers && !by?.has(remote)) await this.bringUpTo(remote, layers).catch(() => remote.kill());
        await remote.call('commit', isNewVersion);
      });
      if (isNewVersion) for (const seat of this.seats) if (!seat.remote) startNextTable(seat.last.tally);
    });
  }

  setServices(services: readonly ServiceEndpoints[], snapshot: boolean): Promise<void> {
    return this.turns.take(async () => {
      this.services.apply(services, snapshot);
      await this.each((remote) => remote.call('setServices', services, snapshot));
    });
  }

  listen(): Promise<void> {
    return this.turns.take(async () => {
      this.listening = true;
      await this.each((remote) => remote.call('listen'));
    });
  }

  async report(): Promise<Report> {
    await promptly(this.each(async (remote, seat) => (seat.last = await remote.call('report'))));
    return {
      tally: sumOf(this.seats.map(({ last }) => last.tally)),
      processes: this.seats.flatMap(({ remote, last }) => (remote ? last.processes : [])),
      restarts: this.restarts,
    };
  }

  async takeSamples(): Promise<RequestSample[]> {
    const share = Math.ceil(SYNC_LIMITS.samplesPerPoll / this.seats.length);
    const taken = await promptly(this.each((remote) => remote.call('takeSamples')));
    return taken?.flatMap((samples) => samples.slice(-share)) ?? [];
  }

  showRoutes(id?: string): Promise<ShownRoute[]> {
    return this.anyone().call('showRoutes', id);
  }

  overview(): Promise<Overview> {
    return this.anyone().call('overview');
  }

  async setLogLevel(level: LogLevel): Promise<void> {
    this.log.level = level;
    await this.turns.take(() => this.each((remote) => remote.call('setLogLevel', level)));
  }

  async stop(): Promise<void> {
    this.stopping = true;
    await this.each((remote) => remote.call('stop'));
    await this.report();
    for (const remote of this.remotes) remote.kill();
    await Promise.all([...this.remotes].map((remote) => remote.ended));
  }

  private live(): Remote[] {
    return this.seats.flatMap((seat) => seat.remote ?? []);
  }

  private anyone(): Remote {
    const [remote] = this.live();
    if (remote === undefined) throw new GatewayError(503, 'no_worker', 'No worker is running');
    return remote;
  }

  /** The results of the workers that lived to give one. The replacements of the others are told everything anyway. */
  private async each<Result>(ask: (remote: Remote, seat: Seat) => Promise<Result>): Promise<Result[]> {
    const outcomes = await Promise.allSettled(
      this.seats.flatMap((seat) => (seat.remote ? [ask(seat.remote, seat)] : [])),
    );
    return outcomes.flatMap((outcome) => {
      if (outcome.status === 'fulfilled') return [outcome.value];
      if (outcome.reason instanceof WorkerGone) return [];
      throw outcome.reason;
    });
  }

  private async fill(seat: Seat): Promise<void> {
    const { settings } = this;
    const remote = new Remote(PATIENCE_MS + settings.drainTimeoutMs);
    const startedAt = performance.now();
    this.remotes.add(remote);
    void remote.ended.then((how) => {
      this.remotes.delete(remote);
      seat.remote = undefined;
      seat.deaths = performance.now() - startedAt > STEADY_MS ? 1 : seat.deaths + 1;
      return this.replace(seat, how);
    });
    try {
      await remote.call('start', {
        settings,
        level: this.log.level as LogLevel,
        worker: seat.number,
        tally: seat.last.tally,
      });
      await this.turns.take(async () => {
        await remote.call('setLogLevel', this.log.level as LogLevel);
        await remote.call('setServices', this.services.list(), true);
        if (this.layers) await this.bringUpTo(remote, this.layers).then(() => remote.call('commit', false));
        if (this.listening && !this.stopping) await remote.call('listen');
        seat.last = await remote.call('report');
        seat.remote = remote;
      });
    } catch (error) {
      remote.kill();
      throw error;
    }
  }

  private async bringUpTo(remote: Remote, layers: readonly DocumentText[]): Promise<void> {
    const { errors } = await remote.call('prepare', layers);
    if (errors.length > 0) throw new Error(errors[0]);
  }

  private async replace(seat: Seat, how: string): Promise<void> {
    await pause(backoffMs(seat.deaths, FIRST_RESTART_MS, LONGEST_RESTART_MS));
    if (this.stopping) return;
    this.restarts++;
    this.log.error({ worker: seat.number, cause: how }, 'a worker died and is being replaced');
    await this.fill(seat).catch((error) => this.log.error({ cause: messageOf(error) }, 'a worker could not start'));
  }
}

/** Undefined if the work takes too long. */
function promptly<Result>(work: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, REPORT_MS, undefined);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
