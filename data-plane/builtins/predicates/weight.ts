import { z } from 'zod';
import type { Exchange } from '../../exchange/exchange.ts';
import { arg } from '../../sdk/arg.ts';
import { definePredicate } from '../../sdk/definitions.ts';
import type { Share, TablePredicate } from '../../sdk/predicate-traits.ts';

const group = arg.text().describe('The routes that share the traffic.');
const share = arg.integer(0).describe("This route's part of the group's total; 0 takes none.");

export const weight = definePredicate({
  name: 'Weight',
  summary: 'Draws one route of a group for each request, by weight, and holds for that one.',
  example: 'Weight=orders, 80',
  args: z.object({ weight: z.object({ group, weight: share }).describe('The group and the weight.') }),
  shortcut: ['weight.group', 'weight.weight'],
  create: ({ weight: own }): TablePredicate => ({
    description: `Weight: ${own.group} ${own.weight}`,
    share: own,
    test: () => own.weight > 0,
  }),
});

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
