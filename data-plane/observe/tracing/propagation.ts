// The headers that carry a trace from one service to the next.
import {
  type Context,
  ROOT_CONTEXT,
  type TextMapGetter,
  type TextMapPropagator,
  type TextMapSetter,
} from '@opentelemetry/api';
import { W3CTraceContextPropagator } from '@opentelemetry/core';
import { B3InjectEncoding, B3Propagator } from '@opentelemetry/propagator-b3';
import type { HeaderMap } from '../../exchange/headers.ts';

export interface Format {
  /** Its name in OTEL_PROPAGATORS. */
  readonly name: string;
  readonly header: string;
  readonly propagator: TextMapPropagator;
}

/** Where a request has several, the last wins. */
const FORMATS: readonly Format[] = [
  {
    name: 'b3multi',
    header: 'x-b3-traceid',
    propagator: new B3Propagator({ injectEncoding: B3InjectEncoding.MULTI_HEADER }),
  },
  { name: 'b3', header: 'b3', propagator: new B3Propagator() },
  { name: 'tracecontext', header: 'traceparent', propagator: new W3CTraceContextPropagator() },
];

const GETTER: TextMapGetter<HeaderMap> = {
  get: (headers, name) => headers.getAll(name).join(',') || undefined,
  keys: () => [],
};
const SETTER: TextMapSetter<HeaderMap> = { set: (headers, name, value) => headers.append(name, value) };

export class Propagation {
  /** Names in OTEL_PROPAGATORS that mean nothing here. Baggage needs no help: it passes like any header. */
  readonly unknown: readonly string[];
  private readonly formats: readonly Format[];
  private readonly alwaysWritten: readonly string[];

  /** Without `names`, every format is read, and B3 is written only where it was read. */
  constructor(names: readonly string[] | undefined) {
    this.formats = FORMATS.filter(({ name }) => names?.includes(name) ?? true);
    this.alwaysWritten = names ?? ['tracecontext'];
    this.unknown =
      names?.filter((each) => !['baggage', 'none', ...FORMATS.map(({ name }) => name)].includes(each)) ?? [];
  }

  read(headers: HeaderMap): { parent: Context; received: Format[] } {
    const received = this.formats.filter(({ header }) => headers.has(header));
    const parent = received.reduce(
      (context, { propagator }) => propagator.extract(context, headers, GETTER),
      ROOT_CONTEXT,
    );
    return { parent, received };
  }

  /** A header that was received and that a filter has removed stays away. */
  write(context: Context, headers: HeaderMap, received: readonly Format[]): void {
    for (const format of this.formats) {
      const isWanted = received.includes(format)
        ? headers.has(format.header)
        : this.alwaysWritten.includes(format.name);
      if (!isWanted) continue;
      for (const name of format.propagator.fields()) headers.delete(name);
      format.propagator.inject(context, headers, SETTER);
    }
  }
}
