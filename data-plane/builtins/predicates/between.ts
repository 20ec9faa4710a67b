import { z } from 'zod';
import { arg, definePredicate, type TablePredicate } from '../../sdk/index.ts';

export const between = definePredicate({
  name: 'Between',
  summary: 'Holds between two instants.',
  example: 'Between=2031-05-01T08:00:00Z, 2031-05-01T10:00:00Z',
  args: z.object({
    datetime1: arg.dateTime().describe('The start.'),
    datetime2: arg.dateTime().describe('The end.'),
  }),
  shortcut: ['datetime1', 'datetime2'],
  create({ datetime1: start, datetime2: end }): TablePredicate {
    if (start >= end) throw new Error('datetime1 must be earlier than datetime2');
    return {
      description: `Between: ${new Date(start).toISOString()} and ${new Date(end).toISOString()}`,
      period: { from: start, until: end },
      test: () => Date.now() > start && Date.now() < end,
    };
  },
});
