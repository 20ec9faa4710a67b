import { z } from 'zod';
import { arg, defineFilter } from '../../../sdk/index.ts';

export const mapRequestHeader = defineFilter({
  name: 'MapRequestHeader',
  summary: 'Adds every value of one request header to another.',
  example: 'MapRequestHeader=X-Tenant, X-Org',
  args: z.object({
    fromHeader: arg.headerName().describe('The header to read; it stays.'),
    toHeader: arg.headerName().describe('The header to add to.'),
  }),
  shortcut: ['fromHeader', 'toHeader'],
  create: ({ fromHeader, toHeader }) => ({
    before({ request: { headers } }) {
      for (const value of headers.getAll(fromHeader)) headers.append(toHeader, value);
    },
  }),
});
