import { z } from 'zod';
import { arg, defineFilter, holdBody } from '../../../sdk/index.ts';
import { bufferLimit } from './limit.ts';

export const cacheRequestBody = defineFilter({
  name: 'CacheRequestBody',
  summary:
    'Reads the whole request body before later filters run; it is forwarded unchanged. Over the buffer limit: 413.',
  example: 'CacheRequestBody',
  args: z.object({
    bodyClass: arg.text().optional().describe('Accepted for existing files; the body is kept as bytes.'),
  }),
  create(_args, { settings }) {
    const limit = bufferLimit(settings);
    return { before: (exchange) => holdBody(exchange, exchange.request, limit) };
  },
});
