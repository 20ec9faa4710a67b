import { trafficReport } from '../../observe/counters.ts';
import { documentMd5 } from '../../sync/table-loader.ts';
import { isReady, type ProxyView } from './view.ts';

const timeOf = (ms: number | undefined): string | null => (ms === undefined ? null : new Date(ms).toISOString());

export async function statusOf(view: ProxyView): Promise<object> {
  const { identity, engine, keeper } = view;
  const { serving, rejected } = keeper;
  const { tally, processes, restarts } = await engine.report();
  const services = keeper.services.list();
  return {
    md5: serving ? documentMd5(serving.md5s) : null,
    error: rejected?.error ?? null,
    ready: isReady(view),
    id: identity.id,
    version: identity.version,
    labels: identity.labels,
    profiles: identity.profiles,
    startedAt: timeOf(identity.startedAt),
    source: { kind: view.source, error: keeper.sourceTrouble, heardAt: timeOf(keeper.heardAt) },
    revision: keeper.revision ?? null,
    layers:
      serving?.layers.flatMap((layer, at) => (layer ? { source: layer.source, md5: serving.md5s[at] } : [])) ?? [],
    loadedAt: timeOf(serving?.loadedAt),
    fromCache: serving?.fromCache ?? false,
    warnings: serving?.warnings ?? [],
    routes: processes[0]?.routes ?? 0,
    services: services.length,
    instances: services.reduce((sum, { endpoints }) => sum + endpoints.length, 0),
    traffic: trafficReport(tally).sinceStart,
    workers: processes,
    workerRestarts: restarts,
  };
}
