// What a gateway must know of gRPC: how to tell a call, and how its statuses and HTTP's stand for each other.
import type { Reply } from './reply.ts';

export const GRPC_STATUS = {
  unknown: 2,
  invalidArgument: 3,
  deadlineExceeded: 4,
  permissionDenied: 7,
  resourceExhausted: 8,
  unimplemented: 12,
  internal: 13,
  unavailable: 14,
  unauthenticated: 16,
};

/** By gRPC status, as `google.rpc.Code` has them. */
const HTTP_STATUSES = [200, 499, 500, 400, 504, 404, 409, 403, 429, 400, 409, 400, 501, 500, 503, 500, 401];

/** Not `application/grpc-web`, which is made for HTTP/1.1. */
export function isGrpcType(contentType: string | undefined): boolean {
  return contentType !== undefined && /^application\/grpc(?:$|[+;])/i.test(contentType);
}

/** Known once the reply has ended. */
export function grpcStatusOf({ headers, trailers }: Reply): number | undefined {
  const text = trailers?.get('grpc-status') ?? headers.get('grpc-status');
  if (text === undefined) return undefined;
  return /^(?:\d|1[0-6])$/.test(text) ? Number(text) : GRPC_STATUS.unknown;
}

export function httpStatusFor(grpcStatus: number): number {
  return HTTP_STATUSES[grpcStatus] ?? 500;
}
