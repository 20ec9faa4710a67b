import { z } from 'zod';
import { definePredicate } from '../../sdk/index.ts';

const HEADERS = ['X-CF-Forwarded-Url', 'X-CF-Proxy-Signature', 'X-CF-Proxy-Metadata'];

export const cloudFoundryRouteService = definePredicate({
  name: 'CloudFoundryRouteService',
  summary: 'Holds for a request that Cloud Foundry sends to a route service.',
  example: 'CloudFoundryRouteService=',
  args: z.object({}),
  create: () => ({
    description: `Headers: [${HEADERS.join(', ')}]`,
    test: ({ request }) => HEADERS.every((name) => request.headers.has(name)),
  }),
});
