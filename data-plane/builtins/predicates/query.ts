import { z } from 'zod';
import { arg, definePredicate, javaOnly, parseQuery, regexArg, type TablePredicate } from '../../sdk/index.ts';
import { describeMatch } from './describe.ts';

export const query = definePredicate({
  name: 'Query',
  summary: 'Holds if the query has the parameter, or a decoded value of it that the regex matches whole.',
  example: 'Query=version, v[12]',
  args: z.object({
    param: arg.text().describe('The name of the parameter.'),
    regexp: regexArg().optional().describe('Without it, the name is enough.'),
    predicate: javaOnly('give a regexp'),
  }),
  shortcut: ['param', 'regexp', 'predicate'],
  create: ({ param, regexp }): TablePredicate => ({
    description: describeMatch('Query', param, regexp),
    example: () => ({ in: 'query', name: param, value: regexp?.example() ?? '1' }),
    test: ({ request }) =>
      parseQuery(request.query).some(
        ({ name, value }) => name === param && (!regexp || (value !== undefined && regexp.matches(value))),
      ),
  }),
});
