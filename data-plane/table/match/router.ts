import { GatewayError } from '../../exchange/errors.ts';
import type { Exchange, Handler, MaybePromise } from '../../exchange/exchange.ts';
import type { Reply } from '../../exchange/reply.ts';
import type { Cors } from '../cors/cors.ts';
import type { PlacedRoute } from '../route.ts';
import type { RouteIndex } from './route-index.ts';
import type { GuardBypasses } from './guard-bypasses.ts';

const NO_ROUTE = new GatewayError(404, 'no_route', 'No route matches this request');

function notFound(): never {
  throw NO_ROUTE;
}

/** Predicates have seen the id that the client sent. Filters and the upstream get the one that the log has. */
function replaceRequestId({ id, request: { headers } }: Exchange): void {
  const sent = headers.getAll('x-request-id');
  if (sent.length > 1 || (sent.length === 1 && sent[0] !== id)) headers.set('X-Request-Id', id);
}

/** Takes a request to its route. Real requests and explained ones go the same way. */
export class Router {
  readonly handle: Handler = (exchange) => {
    const found = this.index.match(exchange);
    return found instanceof Promise ? found.then((route) => this.serve(exchange, route)) : this.serve(exchange, found);
  };

  constructor(
    readonly index: RouteIndex<PlacedRoute>,
    private readonly cors: Cors,
    /** Undefined where no route has a guard of its own. */
    private readonly bypasses: GuardBypasses | undefined,
  ) {}

  serve(exchange: Exchange, route: PlacedRoute | undefined, handler = route?.built.handler): MaybePromise<Reply> {
    if (route === undefined || handler === undefined) return this.cors.serveUnmatched(exchange, notFound);
    exchange.route = route.info;
    exchange.admit?.(exchange, route.info);
    if (exchange.forwards === 0 && !exchange.dryRun) replaceRequestId(exchange);
    const checking = this.bypasses?.check(exchange, route);
    if (checking) return checking.then(() => this.cors.serve(exchange, route.built.cors, handler));
    return this.cors.serve(exchange, route.built.cors, handler);
  }
}
