import { z } from 'zod';
import { defineFilter } from '../../../sdk/index.ts';

export const preserveHostHeader = defineFilter({
  name: 'PreserveHostHeader',
  summary: "Sends the request's Host header instead of the target's.",
  example: 'PreserveHostHeader',
  args: z.object({}),
  create: () => ({
    before({ request }) {
      request.preserveHost = true;
    },
  }),
});
