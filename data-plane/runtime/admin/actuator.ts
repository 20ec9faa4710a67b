// Spring Cloud Gateway's actuator API, for the scripts and dashboards that read it.
import { percentDecode } from '../../../shared/text.ts';
import { GatewayError } from '../../exchange/errors.ts';
import { jsonReply, type Reply, reply } from '../../exchange/reply.ts';
import type { ShownRoute } from '../../table/table.ts';
import { notAllowed } from './refusals.ts';
import type { ProxyView } from './view.ts';

export const ACTUATOR_PATH = '/actuator/gateway';

const READ_ONLY =
  'Routes have one source of truth: publish them in the config center, or edit the file that --file names';

type Read = (view: ProxyView, id: string) => Promise<unknown>;

const unordered = (names: readonly string[]): object => Object.fromEntries(names.map((name) => [name, null]));

const READS = new Map<string, Read>([
  ['/routes', async (view) => (await view.gateway.showRoutes()).map((await isVerbose(view)) ? described : brief)],
  ['/routes/{id}', async (view, id) => ((await isVerbose(view)) ? described : definitionOf)(await routeOf(view, id))],
  [
    '/routes/{id}/combinedfilters',
    async (view, id) => Object.fromEntries((await routeOf(view, id)).chain.map(({ text, order }) => [text, order])),
  ],
  ['/routedefinitions', async ({ gateway }) => (await gateway.showRoutes()).map(definitionOf)],
  ['/routefilters', async ({ gateway }) => unordered((await gateway.overview()).filters)],
  ['/routepredicates', async ({ gateway }) => unordered((await gateway.overview()).predicates)],
  [
    '/globalfilters',
    async ({ gateway }) =>
      Object.fromEntries((await gateway.overview()).globalFilters.map(({ name, order }) => [name, order])),
  ],
]);

const LINKS = [
  ...[...READS.keys()].map((path) => ({ href: ACTUATOR_PATH + path, methods: ['GET'] })),
  { href: `${ACTUATOR_PATH}/refresh`, methods: ['POST'] },
];

/** `path` is what follows ACTUATOR_PATH. Undefined for a path that the actuator does not have. */
export async function answerActuator(view: ProxyView, method: string, path: string): Promise<Reply | undefined> {
  if (path === '/refresh') return method === 'POST' ? refresh(view) : notAllowed('POST');
  const id = /^\/routes\/([^/]+)/.exec(path)?.[1];
  const read = READS.get(id === undefined ? path : `/routes/{id}${path.slice(`/routes/${id}`.length)}`);
  if (read === undefined && path !== '') return undefined;
  if (method !== 'GET') return notAllowed('GET', READ_ONLY);
  return jsonReply(200, read ? await read(view, percentDecode(id ?? '')) : LINKS);
}

async function isVerbose({ gateway }: ProxyView): Promise<boolean> {
  return (await gateway.overview()).verbose;
}

async function refresh({ loader }: ProxyView): Promise<Reply> {
  await loader.refresh();
  return reply(200);
}

async function routeOf({ gateway }: ProxyView, id: string): Promise<ShownRoute> {
  const [route] = await gateway.showRoutes(id);
  if (route === undefined) throw new GatewayError(404, 'no_route', `No route has the id "${id}"`);
  return route;
}

function described({ definition: { id, uri, order, metadata }, conditions, chain }: ShownRoute): object {
  return {
    route_id: id,
    uri: withPort(uri),
    order,
    predicate: conditions.length === 0 ? 'true' : conditions.reduce((all, next) => `(${all} && ${next})`),
    filters: chain.map(({ text, order }) => `[[${text}], order = ${order}]`),
    ...(Object.keys(metadata).length > 0 && { metadata }),
  };
}

function definitionOf({ definition }: ShownRoute): object {
  return { ...definition, enabled: true };
}

function brief(route: ShownRoute): object {
  return { route_id: route.definition.id, order: route.definition.order, route_definition: definitionOf(route) };
}

function withPort(uri: string): string {
  return uri.replace(/^http(s?):\/\/[^/?#]*/i, (origin, secure) =>
    /:\d+$/.test(origin) ? origin : `${origin}:${secure ? 443 : 80}`,
  );
}
