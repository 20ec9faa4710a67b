import { z } from 'zod';
import { arg, cookieValues, definePredicate, regexArg, type TablePredicate } from '../../sdk/index.ts';
import { describeMatch } from './describe.ts';

export const cookie = definePredicate({
  name: 'Cookie',
  summary: 'Holds if a cookie of that name has a value that the regex matches whole.',
  example: 'Cookie=beta, on|yes',
  args: z.object({
    name: arg.text().describe('The name of the cookie.'),
    regexp: regexArg().describe('Write .* for any value.'),
  }),
  shortcut: ['name', 'regexp'],
  create: ({ name, regexp }): TablePredicate => ({
    description: describeMatch('Cookie', name, regexp),
    example: () => ({ in: 'cookie', name, value: regexp.example() }),
    test: ({ request }) => cookieValues(request.headers, name).some((value) => regexp.matches(value)),
  }),
});
