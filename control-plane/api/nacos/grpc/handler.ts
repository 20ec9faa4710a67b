import type { z } from 'zod';
import { authorize, type Caller, type Right } from '../../../access/caller.ts';
import { Refusal } from '../../../errors.ts';
import type { GrpcConnection } from './connection.ts';

export interface GrpcCall {
  readonly connection: GrpcConnection;
  readonly caller: Caller;
  /** The same caller, with the rights of the moment. */
  readonly callerNow: () => Caller | undefined;
  readonly headers: Readonly<Record<string, string>>;
}

export interface Handler {
  readonly responseType: string;
  /** Fields that clients insist on, also in a failure. */
  readonly always: object;
  run(body: unknown, call: GrpcCall): Promise<object>;
}

interface Definition<Schema extends z.ZodType> {
  readonly responseType: string;
  readonly always?: object;
  readonly schema: Schema;
  /** The caller needs this right in each of `namespaces`. */
  readonly right: Right;
  namespaces(request: z.output<Schema>): readonly string[];
  handle(request: z.output<Schema>, call: GrpcCall): object | Promise<object>;
}

/** No handler exists without an access rule. */
export function handler<Schema extends z.ZodType>(definition: Definition<Schema>): Handler {
  const { responseType, always = {}, schema, right } = definition;
  return {
    responseType,
    always,
    async run(body, call) {
      const { data: request, error } = schema.safeParse(body);
      if (error)
        throw new Refusal('invalid', error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`)[0] ?? '');
      for (const namespace of definition.namespaces(request)) {
        authorize(call.caller, right, namespace);
        call.connection.dependOn(right, namespace, call.callerNow);
      }
      return definition.handle(request, call);
    },
  };
}
