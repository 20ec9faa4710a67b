import { z } from 'zod';
import { arg, definePredicate, type Exchange, pathSegments, queryValue } from '../../sdk/index.ts';

const SETTING = 'spring.webflux.apiversion';

const versioning = z.object({
  default: arg.text().optional(),
  use: z
    .object({
      header: arg.headerName().optional(),
      queryParameter: arg.text().optional(),
      pathSegment: arg.integer(0).optional(),
      /** By media type, the name of the parameter. */
      mediaTypeParameter: arg.map(arg.text()).optional(),
    })
    .optional(),
});

type Sources = NonNullable<z.output<typeof versioning>['use']>;

function parseVersion(text: string): number[] | undefined {
  const parts = /^\D*(\d+)(?:\.(\d+))?(?:\.(\d+))?$/.exec(text.trim());
  return parts?.slice(1).map((part: string | undefined) => Number(part ?? 0));
}

function mediaTypeVersion({ request }: Exchange, parameters: Readonly<Record<string, string>>): string | undefined {
  for (const item of [...request.headers.getAll('accept'), request.headers.get('content-type')].join().split(',')) {
    const [type = '', ...pairs] = item.split(';').map((part) => part.trim());
    const prefix = Object.hasOwn(parameters, type) ? `${parameters[type]}=` : undefined;
    const pair = prefix && pairs.find((each) => each.startsWith(prefix));
    if (pair) return pair.slice(prefix.length).replaceAll('"', '');
  }
  return undefined;
}

function versionOf(exchange: Exchange, use: Sources): string | undefined {
  const { headers, query, path } = exchange.request;
  return (
    (use.header && headers.get(use.header)) ||
    (use.queryParameter && queryValue(query, use.queryParameter)) ||
    (use.pathSegment !== undefined && pathSegments(path)[use.pathSegment + 1]) ||
    (use.mediaTypeParameter && mediaTypeVersion(exchange, use.mediaTypeParameter))
  );
}

export const version = definePredicate({
  name: 'Version',
  summary: `Holds if the request asks for this API version, or for none; ${SETTING}.use says where it is read.`,
  example: 'Version=1.2+',
  args: z.object({
    version: arg.text().describe('major.minor.patch; with + at the end, that version or a later one.'),
  }),
  shortcut: ['version'],
  create({ version: text }, context) {
    const wanted = parseVersion(text.replace(/\+$/, ''));
    if (wanted === undefined) throw new Error(`expected a version such as 1.2 or 1.2+, got "${text}"`);
    const { use, default: assumed } = context.settings.root(SETTING, versioning) ?? {};
    if (use === undefined) context.warn(`no request has a version until ${SETTING}.use.header or its like is set`);
    return {
      description: `Version: ${text}`,
      test(exchange) {
        const asked = (use && versionOf(exchange, use)) || assumed;
        if (!asked) return true;
        const gaps = parseVersion(asked)?.map((part, at) => part - (wanted[at] as number));
        const lead = gaps ? (gaps.find((gap) => gap !== 0) ?? 0) : -1;
        return lead === 0 || (lead > 0 && text.endsWith('+'));
      },
    };
  },
});
