import { discard } from '../exchange/body.ts';
import type { Exchange, Handler, MaybePromise } from '../exchange/exchange.ts';
import type { Reply } from '../exchange/reply.ts';
import type { Filter } from './definitions.ts';

type Before = NonNullable<Filter['before']>;
type After = NonNullable<Filter['after']>;

/** Joins filters and a target into one handler. Synchronous filters allocate no promise. */
export function compose(filters: readonly Filter[], target: Handler): Handler {
  const wrapperAt = filters.findIndex((filter) => filter.around !== undefined);
  const around = filters[wrapperAt]?.around?.bind(filters[wrapperAt]);
  if (around === undefined) return withPhases(filters, target);
  const rest = compose(filters.slice(wrapperAt + 1), target);
  return withPhases(filters.slice(0, wrapperAt + 1), (exchange) => around(exchange, rest));
}

function withPhases(filters: readonly Filter[], inner: Handler): Handler {
  const befores = filters.flatMap((filter) => filter.before?.bind(filter) ?? []);
  const afters = filters.flatMap((filter) => filter.after?.bind(filter) ?? []).reverse();
  const onward: Handler =
    afters.length === 0
      ? inner
      : (exchange) => {
          const reply = inner(exchange);
          if (reply instanceof Promise) return reply.then((arrived) => runAfters(afters, 0, exchange, arrived));
          return runAfters(afters, 0, exchange, reply);
        };
  return befores.length === 0 ? onward : (exchange) => runBefores(befores, 0, exchange, onward);
}

function runBefores(befores: readonly Before[], from: number, exchange: Exchange, next: Handler): MaybePromise<Reply> {
  for (let at = from; at < befores.length; at++) {
    const answer = (befores[at] as Before)(exchange);
    if (answer instanceof Promise) return answer.then((late) => late ?? runBefores(befores, at + 1, exchange, next));
    if (answer) return answer;
  }
  return next(exchange);
}

function runAfters(afters: readonly After[], from: number, exchange: Exchange, reply: Reply): MaybePromise<Reply> {
  if (reply.local) return reply;
  try {
    for (let at = from; at < afters.length; at++) {
      const work = (afters[at] as After)(exchange, reply);
      if (!(work instanceof Promise)) continue;
      return work.then(
        () => runAfters(afters, at + 1, exchange, reply),
        (error: unknown) => abandon(reply, error),
      );
    }
  } catch (error) {
    abandon(reply, error);
  }
  return reply;
}

/** An unread body would hold its upstream connection. */
function abandon(reply: Reply, error: unknown): never {
  discard(reply.body);
  throw error;
}
