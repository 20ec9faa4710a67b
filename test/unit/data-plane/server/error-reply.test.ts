import { GatewayError } from '../../../../data-plane/exchange/errors.ts';
import { errorReply } from '../../../../data-plane/server/error-reply.ts';
import { routeDoc, tableOf } from '../../../support/table.ts';

const errors = {
  status: 200,
  body: '{status} {message}',
  codes: { 401: { message: 'Sign in' }, token_expired: { status: 419, body: 'late: {message}' } },
};

test.each([
  [403, 'forbidden', 'lb://shop', '200: 403 No'],
  [401, 'token_missing', 'lb://shop', '200: 401 Sign in'],
  [401, 'token_expired', 'lb://shop', '419: late: Sign in'],
  [401, 'token_missing', 'no://op', '401: 401 Sign in'],
  [404, 'no_route', undefined, '404: 404 No'],
])('%d %s on a route to %s is answered with %s', async (status, code, uri, expected) => {
  const { table } = await tableOf(routeDoc({}, { signalbox: { errors } }));
  const route = uri && { id: 'r', uri, order: 0, metadata: {} };
  const reply = errorReply(new GatewayError(status, code, 'No'), 'id', '/', table.server.errors, route);
  expect(`${reply.status}: ${reply.body}`).toBe(expected);
});
