import { z } from 'zod';
import { arg, definePredicate, methodArg, type TablePredicate } from '../../sdk/index.ts';

export const method = definePredicate({
  name: 'Method',
  summary: 'Holds if the method is listed; GET does not imply HEAD.',
  example: 'Method=GET, POST',
  args: z.object({ methods: arg.list(methodArg()).min(1, 'needs a method').describe('HTTP methods.') }),
  shortcut: { gather: 'methods' },
  create: ({ methods }): TablePredicate => ({
    description: `Methods: [${methods.join(', ')}]`,
    methods,
    test: ({ request }) => methods.includes(request.method),
  }),
});
