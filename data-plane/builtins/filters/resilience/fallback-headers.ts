import { z } from 'zod';
import { toHeaderValue } from '../../../../shared/text.ts';
import { arg, defineFilter, GatewayError } from '../../../sdk/index.ts';
import { javaClassOf } from './java-exceptions.ts';

const named = (header: string, holds: string): z.ZodType<string> =>
  arg.headerName().prefault(header).describe(`Receives ${holds}.`);

export const fallbackHeaders = defineFilter({
  name: 'FallbackHeaders',
  summary: 'On a fallback route, tells the upstream why the request fell back.',
  example: 'FallbackHeaders',
  args: z.object({
    executionExceptionTypeHeaderName: named('Execution-Exception-Type', "the failure's Java class name"),
    executionExceptionMessageHeaderName: named('Execution-Exception-Message', 'its message'),
    rootCauseExceptionTypeHeaderName: named('Root-Cause-Exception-Type', 'the same class name'),
    rootCauseExceptionMessageHeaderName: named('Root-Cause-Exception-Message', 'the same message'),
  }),
  create: (names) => ({
    before({ fallbackCause: cause, request: { headers } }) {
      if (cause === undefined) return;
      const message = cause instanceof GatewayError ? toHeaderValue(cause.message) : 'A filter failed';
      headers.set(names.executionExceptionTypeHeaderName, javaClassOf(cause));
      headers.set(names.executionExceptionMessageHeaderName, message);
      headers.set(names.rootCauseExceptionTypeHeaderName, javaClassOf(cause));
      headers.set(names.rootCauseExceptionMessageHeaderName, message);
    },
  }),
});
