import { messageOf } from '../../shared/errors.ts';
import { Ledger } from '../../shared/evidence/ledger.ts';
import { bucketName, bump, isGrpcFault, type Outcomes, OVERDUE_MS } from '../../shared/evidence/outcomes.ts';
import {
  type Conditions,
  EVIDENCE_LIMITS,
  type EvidenceReport,
  type FailedRequest,
} from '../../shared/evidence/report.ts';
import { CLIENT_LEFT, type GatewayError } from '../exchange/errors.ts';
import type { Exchange } from '../exchange/exchange.ts';
import { type Counters, raise, type Totals } from './counters.ts';
import { namesOf } from './error-names.ts';
import { type InFlight, InFlightList } from './in-flight.ts';
import { withoutParameters } from './sampler.ts';

const CLASSES = ['5xx', '1xx', '2xx', '3xx', '4xx', '5xx'];
const GRPC_NAMES = Array.from({ length: 17 }, (_, status) => `grpc:${status}`);
const WAITING_MS = 1000;
const FAILURES_PER_ROUTE = 3;
/** A filter can take the upstream's address from the request. */
const MOST_UPSTREAMS_PER_ROUTE = 2000;
const TEXT_LENGTH = 200;

/** What one process has seen since it was last asked. */
export type Recording = Omit<EvidenceReport, 'past'>;

/** By route, then by upstream; an empty name stands for none. */
type Cells = Map<string, Map<string, Outcomes>>;

/** Counts how requests end, and notices those that do not. */
export class Recorder {
  private readonly inFlight = new InFlightList();
  private readonly byTable = new Map<Totals, Cells>();
  private readonly failures: FailedRequest[] = [];
  private readonly failuresKept = new Map<string, number>();

  constructor(
    private readonly counters: Pick<Counters, 'currentTable'>,
    private readonly showsPaths: boolean,
  ) {}

  begin(request: InFlight): void {
    this.inFlight.add(request);
  }

  end(request: InFlight, status: number, error: GatewayError | undefined, now: number): void {
    const { exchange, startedAt, isOverdue } = request;
    const { fallbackCause, grpcStatus } = exchange;
    const ms = (exchange.headSentAt || now) - startedAt;
    const outcomes = this.outcomesOf(request);
    const hasLeft = status === CLIENT_LEFT.status && (error === undefined || error === CLIENT_LEFT);
    this.inFlight.delete(request);
    bump(outcomes, 'requests');
    if (isOverdue) bump(outcomes, hasLeft ? 'lost' : 'late');
    if (hasLeft) bump(outcomes, 'abandoned');
    else bump(outcomes, CLASSES[Math.floor((error?.status ?? status) / 100)] ?? '5xx');
    if (error === undefined || error.status >= CLIENT_LEFT.status) bump(outcomes, bucketName(ms));
    if (error && !hasLeft) bump(outcomes, namesOf(error).error);
    if (fallbackCause) bump(outcomes, namesOf(fallbackCause).fallback);
    const grpc = grpcStatus === undefined || error ? undefined : (GRPC_NAMES[grpcStatus] ?? 'grpc:2');
    if (grpc) bump(outcomes, grpc);

    const hasFailed = status >= 500 || fallbackCause || (error && isFault(error)) || (grpc && isGrpcFault(grpc));
    if (hasFailed && this.hasRoomFor(exchange)) this.keep(exchange, status, ms, causeOf(exchange, status, error));
  }

  take(ejected: Conditions['ejected']): Recording {
    const waiting = this.findWaiting();
    const [current, earlier, instances] = [new Ledger(), new Ledger(), new Ledger()];
    for (const [table, cells] of this.byTable) {
      const routes = table === this.counters.currentTable ? current : earlier;
      for (const [routeId, byUpstream] of cells) {
        for (const [upstream, total] of byUpstream) {
          routes.add({ total, rows: routeId === '' ? [] : [[routeId, total]] });
          if (upstream !== '') instances.add({ rows: [[upstream, total]] });
        }
      }
    }
    this.byTable.clear();
    this.failuresKept.clear();
    const failures = this.failures.splice(0);
    return {
      current: current.read(),
      earlier: earlier.read(),
      instances: instances.read().rows,
      failures,
      ejected,
      waiting,
    };
  }

  /** Requests are looked over only now, so that none needs a timer. */
  private findWaiting(): Conditions['waiting'] {
    const now = performance.now();
    const waiting = new Map<string, number>();
    for (const request of this.inFlight.startedBefore(now - WAITING_MS)) {
      const { exchange, startedAt } = request;
      if (exchange.headSentAt > 0) {
        this.inFlight.delete(request);
        continue;
      }
      const routeId = routeOf(exchange);
      waiting.set(routeId, (waiting.get(routeId) ?? 0) + 1);
      if (request.isOverdue || now - startedAt < OVERDUE_MS) continue;
      request.isOverdue = true;
      bump(this.outcomesOf(request), 'overdue');
      if (this.hasRoomFor(exchange)) this.keep(exchange, null, now - startedAt, 'no answer yet');
    }
    return [...waiting];
  }

  private outcomesOf({ table, exchange }: InFlight): Outcomes {
    let cells = this.byTable.get(table);
    if (cells === undefined) this.byTable.set(table, (cells = new Map() as Cells));
    const routeId = routeOf(exchange);
    let byUpstream = cells.get(routeId);
    if (byUpstream === undefined) cells.set(routeId, (byUpstream = new Map<string, Outcomes>()));
    // After a fallback, the address may be that of the instance which failed or of the one which stood in.
    const isKnown = exchange.fallbackCause === undefined && byUpstream.size < MOST_UPSTREAMS_PER_ROUTE;
    const upstream = isKnown ? (exchange.upstream ?? '') : '';
    let outcomes = byUpstream.get(upstream);
    if (outcomes === undefined) byUpstream.set(upstream, (outcomes = {}));
    return outcomes;
  }

  private hasRoomFor(exchange: Exchange): boolean {
    const routeId = routeOf(exchange);
    if (routeId === '' || this.failures.length >= EVIDENCE_LIMITS.failures) return false;
    return (this.failuresKept.get(routeId) ?? 0) < FAILURES_PER_ROUTE;
  }

  private keep(exchange: Exchange, status: number | null, ms: number, cause: string): void {
    const { id: requestId, arrival, upstream, trace } = exchange;
    raise(this.failuresKept, routeOf(exchange));
    this.failures.push({
      ...{ time: Date.now(), requestId, traceId: trace?.id, routeId: routeOf(exchange), method: arrival.method },
      path: this.showsPaths ? withoutParameters(arrival.path).slice(0, TEXT_LENGTH) : undefined,
      ...{ status, cause: cause.slice(0, TEXT_LENGTH), upstream, ms: Math.round(ms) },
    });
  }
}

/** A request that went through the table again counts for the route that it met first. */
function routeOf({ firstRoute, route }: Exchange): string {
  return (firstRoute ?? route)?.id ?? '';
}

function isFault({ status, code }: GatewayError): boolean {
  return status >= 500 || code === 'no_instance';
}

function causeOf({ fallbackCause, grpcStatus }: Exchange, status: number, error: GatewayError | undefined): string {
  const fault = error ?? fallbackCause;
  if (fault === undefined) return status >= 500 ? 'from the upstream' : `gRPC status ${grpcStatus}`;
  const detail = fault.cause === undefined ? '' : `: ${messageOf(fault.cause)}`;
  return `${error ? '' : 'fallback after '}${namesOf(fault).code}${detail}`;
}
