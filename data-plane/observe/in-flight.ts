import type { Exchange } from '../exchange/exchange.ts';
import type { Totals } from './counters.ts';

export interface InFlight {
  readonly exchange: Exchange;
  readonly startedAt: number;
  /** The counts of the table that the request met. */
  readonly table: Totals;
  isOverdue: boolean;
  older: InFlight | undefined;
  newer: InFlight | undefined;
}

/** Requests in order of arrival. They hold the links themselves, so that adding one allocates nothing. */
export class InFlightList {
  private oldest: InFlight | undefined = undefined;
  private newest: InFlight | undefined = undefined;

  add(request: InFlight): void {
    request.older = this.newest;
    if (this.newest) this.newest.newer = request;
    else this.oldest = request;
    this.newest = request;
  }

  /** Does nothing for a request that is not listed. */
  delete(request: InFlight): void {
    const { older, newer } = request;
    if (older) older.newer = newer;
    else if (this.oldest === request) this.oldest = newer;
    else return;
    if (newer) newer.older = older;
    else this.newest = older;
    request.older = request.newer = undefined;
  }

  startedBefore(time: number): InFlight[] {
    const found: InFlight[] = [];
    for (let each = this.oldest; each && each.startedAt < time; each = each.newer) found.push(each);
    return found;
  }
}
