import { z } from 'zod';
import { arg, definePredicate, type TablePredicate } from '../../sdk/index.ts';

export const after = definePredicate({
  name: 'After',
  summary: 'Holds after an instant.',
  example: 'After=2031-05-01T08:00:00+02:00',
  args: z.object({ datetime: arg.dateTime().describe('With an offset, or in epoch milliseconds.') }),
  shortcut: ['datetime'],
  create: ({ datetime }): TablePredicate => ({
    description: `After: ${new Date(datetime).toISOString()}`,
    period: { from: datetime },
    test: () => Date.now() > datetime,
  }),
});
