import { z } from 'zod';
import { arg, CheckedBody, defineFilter, type Exchange, GatewayError, isStream } from '../../../sdk/index.ts';

export const requestSize = defineFilter({
  name: 'RequestSize',
  summary: 'Answers 413 if the body is too large. One without Content-Length is counted, and cut off at the limit.',
  example: `name: RequestSize
args:
  maxSize: 5MB`,
  args: z.object({ maxSize: arg.size().prefault('5000000').describe('The largest body; by name only.') }),
  strict: true,
  create({ maxSize }) {
    const refuse = (exchange: Exchange, size: string): GatewayError => {
      const message = `The request body has ${size} bytes; the limit is ${maxSize}`;
      exchange.replyHeaders.set('errorMessage', message);
      return new GatewayError(413, 'body_too_large', message);
    };
    return {
      before(exchange) {
        const { request } = exchange;
        const size = Math.max(Number(request.headers.get('content-length') ?? 0), request.body?.length ?? 0);
        if (size > maxSize) throw refuse(exchange, String(size));
        if (!isStream(request.body) || request.body.length !== undefined) return;
        let seen = 0;
        request.body = new CheckedBody(request.body, ({ length }) =>
          (seen += length) > maxSize ? refuse(exchange, `at least ${seen}`) : undefined,
        );
      },
    };
  },
});
