import { z } from 'zod';
import { arg, definePredicate, type TablePredicate } from '../../sdk/index.ts';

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
