// `signalbox/plugin`: all that a plug-in module needs. The built-in predicates and filters are written with the same.
export { z } from 'zod';
export { readBody, writeBody } from './exchange/buffering.ts';
export { GatewayError } from './exchange/errors.ts';
export type { Exchange, Handler, Principal } from './exchange/exchange.ts';
export type { HeaderMap } from './exchange/headers.ts';
export { jsonReply, reply, type Reply } from './exchange/reply.ts';
export { arg } from './sdk/arg.ts';
export type { BuildContext, ServiceCall, ServiceReply } from './sdk/context.ts';
export { defineFilter, definePlugin, definePredicate } from './sdk/definitions.ts';
export type { Filter, FilterRole, KeyResolver, Plugin, Predicate } from './sdk/definitions.ts';
