import { z } from 'zod';
import { arg, defineFilter, GatewayError } from '../../../sdk/index.ts';

export const requestHeaderSize = defineFilter({
  name: 'RequestHeaderSize',
  summary: 'Answers 431 if any one header is too large.',
  example: 'RequestHeaderSize=8KB',
  args: z.object({
    maxSize: arg.size().prefault('16000B').describe("The limit for a header's name and all its values."),
    errorHeaderName: arg
      .headerName()
      .prefault('errorMessage')
      .describe('The response header that explains the refusal.'),
  }),
  shortcut: ['maxSize'],
  strict: true,
  create: ({ maxSize, errorHeaderName }) => ({
    before(exchange) {
      const sizes = new Map<string, number>();
      exchange.request.headers.forEach((key, value) => sizes.set(key, (sizes.get(key) ?? key.length) + value.length));
      for (const [name, size] of sizes) {
        if (size <= maxSize) continue;
        const message = `The request header ${name} has ${size} bytes; the limit is ${maxSize}`;
        exchange.replyHeaders.set(errorHeaderName, message);
        throw new GatewayError(431, 'header_too_large', message);
      }
    },
  }),
});
