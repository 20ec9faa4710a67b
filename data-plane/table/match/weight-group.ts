import type { Exchange } from '../../exchange/exchange.ts';
import type { Share } from '../../sdk/predicate-traits.ts';

/** The routes of one table that share a group's traffic. */
export class WeightGroup {
  private total = 0;
  private heaviest = { start: 0, weight: 0 };

  /** Gives the test of whether this member is the one drawn. */
  join({ weight: size }: Share): (exchange: Exchange) => boolean {
    const start = this.total;
    this.total += size;
    if (size > this.heaviest.weight) this.heaviest = { start, weight: size };
    return (exchange) => {
      const drawn = this.draw(exchange);
      return drawn >= start && drawn < start + size;
    };
  }

  private draw(exchange: Exchange): number {
    let drawn = exchange.attributes.get(this) as number | undefined;
    if (drawn === undefined) {
      // The tests in a document must not pass or fail by chance.
      drawn = exchange.dryRun ? this.heaviest.start : Math.random() * this.total;
      exchange.attributes.set(this, drawn);
    }
    return drawn;
  }
}
