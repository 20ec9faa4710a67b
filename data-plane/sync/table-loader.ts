import { Degradation } from '../../shared/degradations.ts';
import { messageOf } from '../../shared/errors.ts';
import type { Logger } from '../../shared/log.ts';
import { md5 } from '../../shared/md5.ts';
import { SerialQueue } from '../../shared/serial-queue.ts';
import type { LayerVersions } from '../../shared/sync.ts';
import type { Cache } from './cache.ts';
import { ServiceList } from './service-list.ts';
import type { Layers, SourceListener, Update } from './sources/source.ts';
import type { CompileResult, TableHost } from './table-host.ts';

const SHOWN_PROBLEMS = 20;
/** A refusal for these is the machine's fault and not the document's, so the document is tried again. */
const PASSING_FAULT = /\b(?:EMFILE|ENFILE|ENOMEM|EIO|no worker was alive)\b/;
const RETRY_MS = 1000;

interface Version {
  readonly layers: Layers;
  readonly md5s: LayerVersions;
}

export interface Serving extends Version {
  readonly warnings: readonly string[];
  readonly loadedAt: number;
  readonly compileMs: number;
  /** The source has not yet confirmed it. */
  readonly fromCache: boolean;
}

/** Takes what a source delivers to the gateway and the cache, and keeps the last good table in force. */
export class TableLoader implements SourceListener {
  serving: Serving | undefined;
  rejected: (Version & { readonly error: string }) | undefined;
  revision: number | undefined;
  sourceTrouble: string | null = null;
  heardAt: number | undefined;
  readonly reloads = { served: 0, rejected: 0 };
  readonly services = new ServiceList();
  /** Resolves when the source first delivers a document, or says that it cannot. */
  readonly firstAnswer: Promise<void>;

  private readonly queue = new SerialQueue();
  private onAnswer = (): void => {};
  private cachedLayers: Layers | undefined;

  constructor(
    private readonly host: TableHost,
    private readonly cache: Cache | undefined,
    private readonly log: Logger,
  ) {
    this.firstAnswer = new Promise((resolve) => (this.onAnswer = resolve));
  }

  async readCache(): Promise<void> {
    const cached = await this.cache?.read();
    if (cached === undefined) return;
    this.cachedLayers = cached.layers;
    this.services.apply(cached.services, true);
    await this.host.setServices(cached.services, true);
  }

  /** Serves the cached table, unless the source has delivered a good one. */
  fallBackOnCache(): Promise<void> {
    return this.queue.run(async () => {
      const layers = this.cachedLayers;
      this.cachedLayers = undefined;
      if (this.serving || layers === undefined) return;
      const error = await this.serve(versionOf(layers), true);
      if (error) this.log.warn({ cause: error }, 'the cached routes cannot be used');
    });
  }

  update({ layers, services = [], snapshot = false, revision }: Update): Promise<void> {
    this.heardAt = Date.now();
    if (layers) this.onAnswer();
    const applied = this.queue.run(async () => {
      if (snapshot || services.length > 0) {
        this.services.apply(services, snapshot);
        await this.host.setServices(services, snapshot);
        this.saveSoon();
      }
      if (layers) await this.consider(versionOf(layers));
      else if (snapshot && this.serving && !this.rejected) this.serving = { ...this.serving, fromCache: false };
      this.revision = revision;
    });
    return applied.catch((error: unknown) => this.reportLostUpdate(error));
  }

  private reportLostUpdate(error: unknown): void {
    new Degradation(this.log, { kind: 'update', effect: 'an update could not be applied' }).occur(error);
  }

  trouble(reason: string | null): void {
    if (reason !== null) this.onAnswer();
    // Several nodes fail in turn, each in its own words; one line says that the outage began.
    if (reason !== null && this.sourceTrouble === null) this.log.warn({ cause: reason }, 'the source cannot be read');
    if (reason === null && this.sourceTrouble !== null) this.log.info('the source can be read again');
    this.sourceTrouble = reason;
  }

  /** Builds the newest document again: a file that it names may be there now. */
  refresh(): Promise<void> {
    return this.queue.run(async () => {
      const newest = this.rejected ?? this.serving;
      if (newest) await this.attempt(newest, newest === this.serving && this.serving.fromCache);
    });
  }

  private async consider(version: Version): Promise<void> {
    if (this.serving && isSame(version, this.serving)) {
      this.serving = { ...this.serving, fromCache: false };
      this.rejected = undefined;
    } else if (!this.rejected || !isSame(version, this.rejected)) {
      await this.attempt(version, false);
    }
  }

  private async attempt({ layers, md5s }: Version, fromCache: boolean): Promise<void> {
    const error = await this.serve({ layers, md5s }, fromCache);
    this.rejected = error === undefined ? undefined : { layers, md5s, error };
    if (error === undefined) return this.saveSoon();
    this.reloads.rejected++;
    this.log.error({ cause: error }, 'the routes were refused');
    if (PASSING_FAULT.test(error)) this.retrySoon();
  }

  private retrySoon(): void {
    const { rejected } = this;
    const retry = async (): Promise<void> => {
      if (rejected && this.rejected === rejected) await this.attempt(rejected, false);
    };
    setTimeout(
      () => void this.queue.run(retry).catch((error: unknown) => this.reportLostUpdate(error)),
      RETRY_MS,
    ).unref();
  }

  /** Gives the reason if the table cannot serve. */
  private async serve(version: Version, fromCache: boolean): Promise<string | undefined> {
    const started = performance.now();
    const { errors, warnings } = await this.host
      .prepare(version.layers.filter((layer) => layer !== null))
      .catch((error): CompileResult => ({ errors: [messageOf(error)], warnings: [] }));
    if (errors.length > 0) return abridged(errors).join('\n');
    await this.host.commit(this.serving !== undefined && !isSame(version, this.serving));
    const compileMs = Math.round(performance.now() - started);
    const known = new Set(this.serving?.warnings);
    this.serving = { ...version, warnings: abridged(warnings), loadedAt: Date.now(), compileMs, fromCache };
    this.reloads.served++;
    for (const warning of this.serving.warnings) if (!known.has(warning)) this.log.warn(warning);
    this.log.info({ md5: documentMd5(version.md5s), ms: compileMs }, `serving ${fromCache ? 'cached' : 'new'} routes`);
    return undefined;
  }

  private saveSoon(): void {
    const { serving } = this;
    if (serving) this.cache?.saveSoon(() => ({ layers: serving.layers, services: this.services.list() }));
  }
}

/** A single layer's own md5, so that it can be compared with the config's. Null while no layer exists. */
export function documentMd5(md5s: LayerVersions): string | null {
  const present = md5s.filter((each) => each !== null);
  return present.length > 1 ? md5(present.join()) : (present[0] ?? null);
}

function versionOf(layers: Layers): Version {
  return { layers, md5s: layers.map((layer) => layer && md5(layer.content)) };
}

function isSame(a: Version, b: Version): boolean {
  return a.md5s.join() === b.md5s.join() && a.layers.every((layer, at) => layer?.type === b.layers[at]?.type);
}

function abridged(problems: readonly string[]): readonly string[] {
  const more = problems.length - SHOWN_PROBLEMS;
  return more > 0 ? [...problems.slice(0, SHOWN_PROBLEMS), `and ${more} more`] : problems;
}
