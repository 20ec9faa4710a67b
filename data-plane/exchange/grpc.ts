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

const MS_BY_UNIT: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

/** Not `application/grpc-web`, which is made for HTTP/1.1. */
export function isGrpcType(contentType: string | undefined): boolean {
  return contentType !== undefined && /^application\/grpc(?:$|[+;])/i.test(contentType);
}

/** From the value of `grpc-timeout`. Infinity unless that is one. */
export function grpcTimeoutMs(text: string): number {
  const [, amount, unit = ''] = /^(\d{1,8})([HMSmun])$/.exec(text) ?? [];
  const scale = MS_BY_UNIT[unit];
  return scale === undefined ? Infinity : Number(amount) * scale;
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
