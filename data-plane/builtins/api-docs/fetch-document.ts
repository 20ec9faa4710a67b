import { type Facilities, GatewayError } from '../../sdk/index.ts';
import { type Container, isContainer, parseJson } from '../filters/bodies/json.ts';
import type { DocumentedService, Mount } from './services.ts';

const USUAL_PATHS = ['/v3/api-docs', '/v2/api-docs', '/openapi.json'];
const LIMITS = { timeoutMs: 10_000, maxBytes: 20 * 1024 * 1024 } as const;

/** springdoc names a group in the path, and Springfox in the query. */
function placesOf({ path, group }: DocumentedService, { upstreamPrefix }: Mount): string[] {
  const paths = path
    ? [path]
    : [...new Set(['', upstreamPrefix])].flatMap((prefix) => USUAL_PATHS.map((each) => prefix + each));
  if (group === undefined) return paths;
  const encoded = encodeURIComponent(group);
  return paths.flatMap((each) => [`${each}/${encoded}`, `${each}?group=${encoded}`]);
}

function documentIn(body: Buffer): Container | undefined {
  try {
    const json = parseJson(body.toString().replace(/^\uFEFF/, ''));
    return isContainer(json) && (json.openapi ?? json.swagger) ? json : undefined;
  } catch {
    return undefined;
  }
}

export async function fetchDocument(
  service: DocumentedService,
  mount: Mount,
  facilities: Facilities,
): Promise<Container> {
  const places = placesOf(service, mount);
  for (const place of places) {
    const url = service.origin + place.replace(/[^\x21-\x7e]+/g, encodeURIComponent);
    const { status, body } = await facilities.call({ url, headers: { Accept: 'application/json' }, ...LIMITS });
    const document = status === 200 && documentIn(body);
    if (document) return document;
  }
  throw new GatewayError(
    502,
    'no_api_docs',
    `${service.name} has no API document at ${places.join(', ')}; name one in the route's metadata.docs.path`,
  );
}
