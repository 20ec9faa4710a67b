import { z } from 'zod';
import { toHeaderValue } from '../../../../shared/text.ts';
import { defineFilter, GatewayError, regexArg, replacementArg } from '../../../sdk/index.ts';
import { changePath } from './encoding.ts';

const INVALID_IN_PATH = /[\\{}]|%(?![\da-f]{2})/i;

export const rewritePath = defineFilter({
  name: 'RewritePath',
  summary: 'Replaces every match of a regex in the path, as it was sent.',
  example: 'RewritePath=/api/(?<rest>.*), /$\\{rest}',
  args: z.object({
    regexp: regexArg().describe('What to search for in the encoded path.'),
    replacement: replacementArg().prefault('').describe('What to put in its place, with $1 or ${name} for groups.'),
  }),
  shortcut: ['regexp', 'replacement'],
  create({ regexp, replacement }) {
    const illegal = /[\s"#<>?[\]^`|]/.exec(replacement)?.[0];
    if (illegal)
      throw new Error(`a path cannot hold "${illegal}"; percent-encode it, or use AddRequestParameter for a query`);
    const rewrite = regexp.replacer(toHeaderValue(replacement));
    return {
      before({ request }) {
        const path = rewrite(request.path);
        if (!path.startsWith('/') || INVALID_IN_PATH.test(path))
          throw new GatewayError(
            500,
            'invalid_rewrite',
            'The route rewrote the path to one that is not valid',
            'a path begins with "/" and is percent-encoded',
          );
        changePath(request, path);
      },
    };
  },
});
