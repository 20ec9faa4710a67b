import { z } from 'zod';
import { defineFilter } from '../../sdk/index.ts';

export const swaggerHeaderFilter = defineFilter({
  name: 'SwaggerHeaderFilter',
  summary: 'Accepted for existing files. It sent X-Forwarded-Prefix, which every route does here.',
  example: 'SwaggerHeaderFilter',
  args: z.object({}),
  create: () => ({}),
});
