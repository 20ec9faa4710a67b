import { z } from 'zod';
import { defineFilter } from '../../../../sdk/index.ts';

export const saveSession = defineFilter({
  name: 'SaveSession',
  summary: 'Accepted for existing files. A session is always saved before the request goes on.',
  example: 'SaveSession',
  args: z.object({}),
  create: () => ({}),
});
