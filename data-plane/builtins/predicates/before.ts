import { z } from 'zod';
import { arg, definePredicate, type TablePredicate } from '../../sdk/index.ts';

export const before = definePredicate({
  name: 'Before',
  summary: 'Holds before an instant.',
  example: 'Before=2031-05-31T08:00:00+02:00',
  args: z.object({ datetime: arg.dateTime().describe('With an offset, or in epoch milliseconds.') }),
  shortcut: ['datetime'],
  create: ({ datetime }): TablePredicate => ({
    description: `Before: ${new Date(datetime).toISOString()}`,
    period: { until: datetime },
    test: () => Date.now() < datetime,
  }),
});
