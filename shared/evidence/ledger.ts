import { addOutcomes, type Outcomes, failuresIn } from './outcomes.ts';
import type { Breakdown, Row } from './report.ts';

const MOST_ROWS = 20_000;

/** Sums counts by name, and hands them on in bounded parts. */
export class Ledger {
  private total: Outcomes = {};
  private readonly rows = new Map<string, Outcomes>();

  get requests(): number {
    return this.total.requests ?? 0;
  }

  get isEmpty(): boolean {
    return this.rows.size === 0 && Object.keys(this.total).length === 0;
  }

  add({ total = {}, rows }: Pick<Breakdown, 'rows'> & Partial<Breakdown>): this {
    addOutcomes(this.total, total);
    for (const [name, outcomes] of rows) {
      const sum = this.rows.get(name);
      if (sum) addOutcomes(sum, outcomes);
      else if (this.rows.size < MOST_ROWS) this.rows.set(name, { ...outcomes });
    }
    return this;
  }

  read(): Breakdown {
    return { total: this.total, rows: [...this.rows] };
  }

  /** Takes the total and up to `most` rows out. The other rows stay, and go on adding up. */
  take(most = Infinity): Breakdown {
    const { total, rows: all } = this.read();
    const rows = all.length <= most ? all : mostUrgent(all, most);
    for (const [name] of rows) this.rows.delete(name);
    this.total = {};
    return { total, rows };
  }
}

/** A third each for the failing and the busy; the rest for those that have waited longest, so that none starves. */
function mostUrgent(oldestFirst: readonly Row[], most: number): Row[] {
  const top = (weigh: (outcomes: Readonly<Outcomes>) => number): Row[] =>
    oldestFirst
      .map((row) => ({ row, weight: weigh(row[1]) }))
      .filter(({ weight }) => weight > 0)
      .sort((a, b) => b.weight - a.weight)
      .slice(0, Math.floor(most / 3))
      .map(({ row }) => row);
  const failing = top((outcomes) => failuresIn(outcomes) + (outcomes.overdue ?? 0));
  const busy = top(({ requests = 0 }) => requests);
  return [...new Set([...failing, ...busy, ...oldestFirst.slice(0, most)])].slice(0, most);
}
