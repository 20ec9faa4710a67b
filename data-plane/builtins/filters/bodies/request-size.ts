import { z } from 'zod';
import { arg, defineFilter, GatewayError } from '../../../sdk/index.ts';

export const requestSize = defineFilter({
  name: 'RequestSize',
  summary: 'Answers 413 if Content-Length is too large. As in SCG, a body without that header is not measured.',
  example: `name: RequestSize
args:
  maxSize: 5MB`,
  args: z.object({ maxSize: arg.size().prefault('5000000').describe('The largest body; by name only.') }),
  strict: true,
  create: ({ maxSize }) => ({
    before(exchange) {
      const size = Number(exchange.request.headers.get('content-length') ?? 0);
      if (size <= maxSize) return;
      const message = `The request body has ${size} bytes; the limit is ${maxSize}`;
      exchange.replyHeaders.set('errorMessage', message);
      throw new GatewayError(413, 'body_too_large', message);
    },
  }),
});
