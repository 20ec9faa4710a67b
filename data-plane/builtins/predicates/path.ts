import { z } from 'zod';
import { arg, compilePathPattern, definePredicate, pathPredicate } from '../../sdk/index.ts';
import { contextPathOf } from '../context-path.ts';

export const path = definePredicate({
  name: 'Path',
  summary: 'Holds if the path matches any of the patterns.',
  example: 'Path=/orders/**, /carts/{id}',
  args: z.object({
    patterns: arg.list(arg.text()).min(1, 'needs a pattern').describe('Path patterns, with *, **, ? and {variables}.'),
    matchTrailingSlash: arg.boolean().prefault('true').describe('Whether /a also matches /a/.'),
    matchOptionalTrailingSeparator: arg.boolean().optional().describe('The older name of matchTrailingSlash.'),
  }),
  shortcut: { gather: 'patterns', flag: 'matchTrailingSlash' },
  create(args, context) {
    const matchTrailingSlash = args.matchOptionalTrailingSeparator ?? args.matchTrailingSlash;
    const base = contextPathOf(context.settings);
    if (matchTrailingSlash && !args.matchTrailingSlash)
      context.warn('matchTrailingSlash has no effect beside matchOptionalTrailingSeparator');
    const patterns = args.patterns.map((text) => {
      const rooted = base === '' || text.startsWith('/') ? base + text : `${base}/${text}`;
      if (!/^(\/|\*\*|\{\*)/.test(rooted)) context.warn(`the pattern ${text} never matches; begin it with "/"`);
      return compilePathPattern(rooted, matchTrailingSlash);
    });
    return pathPredicate(patterns, matchTrailingSlash);
  },
});
