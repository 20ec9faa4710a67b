import type { TrialRequest } from '../../../shared/language/reports.ts';
import { type Arrival, Exchange, type Handler } from '../../exchange/exchange.ts';
import { HeaderMap } from '../../exchange/headers.ts';
import { readTarget } from '../../exchange/request-target.ts';
import type { OpenTable } from '../compile/compiler.ts';

/** The exchange that a proxy would make of this request, as a dry run. Throws the 400 that a proxy would answer. */
export function trialExchange(table: OpenTable, request: TrialRequest, redispatch: Handler = table.handle): Exchange {
  const { method = 'GET', clientAddress = '127.0.0.1' } = request;
  const { path, query, host } = readTarget(request.path, table.server);
  const headers = new HeaderMap(Object.entries(request.headers ?? {}).flat());
  if (host !== undefined || !headers.has('host')) headers.set('Host', host ?? 'localhost');
  const body = request.body === undefined ? undefined : Buffer.from(request.body);
  if (body && !headers.has('content-length')) headers.set('Content-Length', String(body.length));
  const arrival: Arrival = {
    method: method.toUpperCase(),
    path,
    query,
    host: headers.get('host') ?? '',
    scheme: /^https:/i.test(request.path) ? 'https' : 'http',
    peerAddress: clientAddress,
    peerPort: 0,
    trustedPeer: false,
    clientAddress,
    upgrade: headers.get('upgrade')?.toLowerCase(),
  };
  const exchange = new Exchange('explain', arrival, headers, body, redispatch);
  exchange.dryRun = { note: () => undefined, forwarded: () => undefined };
  return exchange;
}
