import { z } from 'zod';
import { arg, defineFilter } from '../../../sdk/index.ts';
import { changePath } from './encoding.ts';
import { pathTemplate } from './path-template.ts';

export const prefixPath = defineFilter({
  name: 'PrefixPath',
  summary: 'Puts a prefix before the path; only the first that a request meets acts.',
  example: 'PrefixPath=/api',
  args: z.object({ prefix: arg.text().describe('The prefix, which may use {variables}.') }),
  shortcut: ['prefix'],
  create({ prefix }, context) {
    const prefixOf = pathTemplate(prefix, context);
    return {
      before(exchange) {
        const { request } = exchange;
        if (request.prefixed) return;
        request.prefixed = true;
        changePath(request, prefixOf(exchange) + request.path);
      },
    };
  },
});
