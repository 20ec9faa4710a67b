import type { Command } from 'commander';
import type { Exported } from '../../control-plane/config/nacos-export.ts';
import { type ApiClient, ApiError, type ApiInput } from '../../shared/api/client.ts';
import type { ServerConnection } from '../../shared/client/connection.ts';
import { configTypeOf } from '../../shared/config-types.ts';
import { UserError } from '../../shared/errors.ts';
import { DEFAULT_NAMESPACE } from '../../shared/names.ts';
import { plural } from '../../shared/text.ts';
import { clientCommand, connect, type ConnectionOptions } from '../connection.ts';
import { flag, list } from '../flags.ts';
import { print, remarkOn } from '../output.ts';
import { conflictFlag } from './config/transfer.ts';

const PAGE_SIZE = 100;

interface ImportOptions extends ConnectionOptions {
  readonly fromNacos: string[];
  readonly nacosUsername?: string;
  readonly nacosPassword?: string;
  readonly namespaces?: string[];
  readonly onConflict: ApiInput<'POST /configs/import'>['onConflict'];
}

interface NacosNamespace {
  readonly namespace: string;
  readonly namespaceShowName: string;
  readonly namespaceDesc?: string | null;
}

type NacosConfig = Pick<Exported, 'dataId' | 'group' | 'content'> &
  Partial<Record<'type' | 'appName' | 'desc', string | null>>;

interface Outcome {
  readonly namespace: string;
  published: number;
  skipped: number;
  readonly refused: string[];
}

export function addImportCommand(program: Command): void {
  clientCommand(program, 'import', "copy an existing Nacos's namespaces and configs")
    .addOption(flag('--from-nacos <servers>', 'that Nacos, as HOST:PORT').argParser(list).makeOptionMandatory())
    .addOption(flag('--nacos-username <name>', 'user name for that Nacos'))
    .addOption(flag('--nacos-password <password>', 'password for that Nacos'))
    .addOption(flag('--namespaces <ids>', 'only these namespaces').argParser(list))
    .addOption(conflictFlag())
    .action(run);
}

async function run(options: ImportOptions): Promise<void> {
  const { ServerConnection } = await import('../../shared/client/connection.ts');
  const nacos = new ServerConnection({
    servers: options.fromNacos,
    username: options.nacosUsername,
    password: options.nacosPassword,
  });
  const api = await connect(options);
  const { data } = await nacos.json<{ data: NacosNamespace[] }>('GET', '/v1/console/namespaces', {});
  const found = data.map((each) => ({ ...each, id: each.namespace || DEFAULT_NAMESPACE }));
  const unknown = options.namespaces?.find((id) => !found.some((each) => each.id === id));
  if (unknown) throw new UserError(`that Nacos has no namespace ${unknown}`);
  const present = new Set((await api('GET /namespaces')).map(({ id }) => id));

  const outcomes: Outcome[] = [];
  for (const { id, namespace, namespaceShowName: name, namespaceDesc } of found) {
    if (options.namespaces && !options.namespaces.includes(id)) continue;
    if (!present.has(id)) await api('POST /namespaces', { id, name, description: namespaceDesc ?? '' });
    const outcome: Outcome = { namespace: id, published: 0, skipped: 0, refused: [] };
    await upload(api, await configsOf(nacos, namespace), outcome, options);
    outcomes.push(outcome);
  }
  print(options, outcomes, (all) => all.flatMap(describe).join('\n'));
  if (outcomes.some(({ refused }) => refused.length > 0)) process.exitCode = 1;
}

function describe({ namespace, published, skipped, refused }: Outcome): string[] {
  return [
    `${namespace}: published ${plural(published, 'config')}, skipped ${skipped}`,
    ...refused.map((why) => `  refused ${why}`),
  ];
}

async function configsOf(nacos: ServerConnection, tenant: string): Promise<Exported[]> {
  const configs: Exported[] = [];
  for (let pageNo = 1, pages = 1; pageNo <= pages; pageNo++) {
    const search = { search: 'accurate', dataId: '', group: '', tenant, pageNo, pageSize: PAGE_SIZE };
    const page = await nacos.json<{ pagesAvailable: number; pageItems: NacosConfig[] }>(
      'GET',
      '/v1/cs/configs',
      search,
    );
    pages = page.pagesAvailable;
    for (const { dataId, group } of page.pageItems) {
      // Only this call gives the description.
      const { content, type, appName, desc } = await nacos.json<NacosConfig>('GET', '/v1/cs/configs', {
        show: 'all',
        dataId,
        group,
        tenant,
      });
      configs.push({
        dataId,
        group,
        content,
        size: Buffer.byteLength(content),
        type: configTypeOf(type ?? '') ?? 'text',
        appName: appName ?? '',
        description: desc ?? '',
      });
    }
  }
  return configs;
}

/** A batch that is refused is halved, so that one route document with a Java filter does not hold up the rest. */
async function upload(
  api: ApiClient,
  configs: readonly Exported[],
  outcome: Outcome,
  options: ImportOptions,
): Promise<void> {
  const [first, second] = configs;
  if (!first) return;
  const { writeExport } = await import('../../control-plane/config/nacos-export.ts');
  const { Refusal } = await import('../../control-plane/errors.ts');
  try {
    const file = new Blob([new Uint8Array((await writeExport(configs, 'v2')).body)]);
    const report = await api(
      'POST /configs/import',
      { namespace: outcome.namespace, onConflict: options.onConflict },
      { file },
    );
    remarkOn(report.warnings);
    outcome.published += report.published.length;
    outcome.skipped += report.skipped.length;
  } catch (error) {
    const isAboutContent =
      error instanceof Refusal || (error instanceof ApiError && ['invalid', 'too-large'].includes(error.code));
    if (!isAboutContent) throw error;
    if (!second) return void outcome.refused.push(`${first.group}/${first.dataId}: ${error.message}`);
    const half = configs.length >> 1;
    for (const part of [configs.slice(0, half), configs.slice(half)]) await upload(api, part, outcome, options);
  }
}
