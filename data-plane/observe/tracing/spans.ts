// A request's spans, named as OpenTelemetry's conventions for HTTP have it. Like the access log, they hold no query.
import {
  type Attributes,
  type Context,
  type Span,
  SpanKind,
  SpanStatusCode,
  trace,
  type Tracer,
} from '@opentelemetry/api';
import { CLIENT_LEFT, GatewayError } from '../../exchange/errors.ts';
import type { Exchange } from '../../exchange/exchange.ts';
import { HeaderMap } from '../../exchange/headers.ts';
import type { CallSpan, RequestTrace, TracedCall } from '../../exchange/trace.ts';
import { withoutParameters } from '../sampler.ts';
import type { Format, Propagation } from './propagation.ts';

const KNOWN_METHODS = new Set([
  'CONNECT',
  'DELETE',
  'GET',
  'HEAD',
  'OPTIONS',
  'PATCH',
  'POST',
  'PUT',
  'QUERY',
  'TRACE',
]);

export class ServerSpan implements RequestTrace {
  readonly id: string;
  private readonly span: Span;
  private readonly context: Context;
  private readonly received: readonly Format[];
  private calls = 0;

  constructor(
    private readonly tracer: Tracer,
    private readonly propagation: Propagation,
    private readonly exchange: Exchange,
  ) {
    const { parent, received } = propagation.read(exchange.request.headers);
    this.span = tracer.startSpan(nameOf(exchange.arrival.method), { kind: SpanKind.SERVER }, parent);
    this.context = trace.setSpan(parent, this.span);
    this.received = received;
    this.id = this.span.spanContext().traceId;
  }

  startCall({ method, path, headers }: TracedCall, address: string, secure: boolean): CallSpan {
    const span = this.tracer.startSpan(nameOf(method), { kind: SpanKind.CLIENT }, this.context);
    const resends = this.calls++;
    this.propagation.write(trace.setSpan(this.context, span), new HeaderMap(headers), this.received);
    if (span.isRecording()) {
      const url = `${secure ? 'https' : 'http'}://${address}${withoutParameters(path.split('?', 1)[0] as string)}`;
      span.setAttributes({ ...methodOf(method), ...serverOf(address, secure), 'url.full': url });
      if (resends > 0) span.setAttribute('http.request.resend_count', resends);
    }
    return {
      end(outcome) {
        if (!span.isRecording()) return;
        if (typeof outcome !== 'number')
          return end(span, outcome instanceof GatewayError ? outcome.code : outcome.name);
        span.setAttribute('http.response.status_code', outcome);
        end(span, outcome >= 400 ? String(outcome) : undefined);
      },
    };
  }

  end(status: number, error: GatewayError | undefined): void {
    const { span, exchange } = this;
    if (!span.isRecording()) return;
    const { method, path, host, scheme, clientAddress } = exchange.arrival;
    const routeId = (exchange.firstRoute ?? exchange.route)?.id;
    if (routeId !== undefined) span.updateName(`${nameOf(method)} ${routeId}`);
    span.setAttributes({
      ...methodOf(method),
      ...serverOf(host, scheme === 'https'),
      'url.scheme': scheme,
      'url.path': withoutParameters(path),
      'http.route': routeId,
      'http.response.status_code': error === CLIENT_LEFT && status === CLIENT_LEFT.status ? undefined : status,
      'client.address': clientAddress,
      'signalbox.request_id': exchange.id,
    });
    end(span, (error?.status ?? status) >= 500 ? (error?.code ?? String(status)) : undefined);
  }
}

function end(span: Span, errorType: string | undefined): void {
  if (errorType !== undefined) span.setAttribute('error.type', errorType).setStatus({ code: SpanStatusCode.ERROR });
  span.end();
}

function nameOf(method: string): string {
  return KNOWN_METHODS.has(method) ? method : 'HTTP';
}

function methodOf(method: string): Attributes {
  if (KNOWN_METHODS.has(method)) return { 'http.request.method': method };
  return { 'http.request.method': '_OTHER', 'http.request.method_original': method };
}

function serverOf(authority: string, secure: boolean): Attributes {
  const [, bracketed, plain, port] = /^(?:\[(.*)\]|([^:]*))(?::(\d+))?$/.exec(authority) ?? [];
  return { 'server.address': bracketed ?? plain, 'server.port': Number(port ?? (secure ? 443 : 80)) };
}
