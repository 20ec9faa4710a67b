import { z } from 'zod';
import { defineFilter } from '../../../sdk/index.ts';
import { headerName } from './values.ts';

export const removeResponseHeader = defineFilter({
  name: 'RemoveResponseHeader',
  summary: 'Removes a response header.',
  example: 'RemoveResponseHeader=Server',
  args: z.object({ name: headerName }),
  shortcut: ['name'],
  create: ({ name }) => ({ after: (_, { headers }) => headers.delete(name) }),
});
