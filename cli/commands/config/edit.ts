import { type Command, InvalidArgumentError } from 'commander';
import { UserError } from '../../../shared/errors.ts';
import { awaitProxies, describeServing, type WaitOptions, withWait } from '../../await-proxies.ts';
import { connect } from '../../connection.ts';
import { blameFiles, placeInFiles, readDraft } from '../../files.ts';
import { flag, list } from '../../flags.ts';
import { print, remarkOn } from '../../output.ts';
import {
  configCommand,
  type ConfigOptions,
  expectationFlag,
  keyOf,
  noteFlag,
  type NoteOption,
  typeFlag,
  type TypeOption,
} from './options.ts';

type Assignment = readonly [dataId: string, file: string];

interface EditOptions extends ConfigOptions, NoteOption {
  readonly expectMd5?: string;
}

type PublishOptions = EditOptions & TypeOption & WaitOptions & { readonly description?: string };

export function addEditCommands(config: Command): void {
  withWait(configCommand(config, 'publish <data-id> <file>', 'publish a file, or - for standard input'))
    .addOption(typeFlag())
    .addOption(flag('--description <text>', 'what the config is for'))
    .addOption(expectationFlag())
    .addOption(noteFlag())
    .action(publish);

  withWait(configCommand(config, 'apply', 'publish and delete several configs: all of them or none'))
    .argument('[data-id=file...]', 'what to publish', assignments)
    .addOption(flag('--delete <data-ids>', 'what to delete').argParser(list))
    .addOption(noteFlag())
    .action(apply);

  configCommand(config, 'delete <data-id>', 'delete a config; its history stays')
    .addOption(expectationFlag())
    .addOption(noteFlag())
    .action(async (dataId: string, options: EditOptions) => {
      const api = await connect(options);
      await api('DELETE /config', { ...keyOf(dataId, options), expectedMd5: options.expectMd5, note: options.note });
      print(options, { dataId }, () => `deleted ${dataId}`);
    });
}

async function publish(dataId: string, file: string, options: PublishOptions): Promise<void> {
  const { description, note, expectMd5: expectedMd5 } = options;
  const key = keyOf(dataId, options);
  const files = new Map([[dataId, file]]);
  const draft = await readDraft(file, options.type);
  const api = await connect(options);
  const { md5, warnings } = await api('PUT /config', { ...key, ...draft, description, note, expectedMd5 }).catch(
    blameFiles(files),
  );
  remarkOn(placeInFiles(warnings, files));
  const proxies = await awaitProxies(api, [{ ...key, md5 }], options);
  print(options, { md5, warnings, proxies }, () => `published ${dataId} (${md5})${describeServing(proxies)}`);
}

async function apply(given: Assignment[], options: EditOptions & WaitOptions & { delete?: string[] }): Promise<void> {
  const { namespace, group, note, delete: deleted = [] } = options;
  if (given.length + deleted.length === 0) throw new UserError('name a data-id=file to publish, or use --delete');
  const files = new Map(given);
  const publish = await Promise.all(
    given.map(async ([dataId, file]) => ({ group, dataId, ...(await readDraft(file)) })),
  );
  const api = await connect(options);
  const removals = deleted.map((dataId) => ({ group, dataId }));
  const result = await api('POST /configs/transaction', { namespace, publish, delete: removals, note }).catch(
    blameFiles(files),
  );
  remarkOn(placeInFiles(result.warnings, files));
  const changes = [...result.published, ...removals.map((name) => ({ ...name, md5: null }))];
  const proxies = await awaitProxies(
    api,
    changes.map((change) => ({ ...change, namespace })),
    options,
  );
  print(
    options,
    { ...result, proxies },
    () =>
      changes.map(({ dataId, md5 }) => (md5 ? `published ${dataId} (${md5})` : `deleted ${dataId}`)).join('\n') +
      describeServing(proxies),
  );
}

function assignments(text: string, earlier: readonly Assignment[] = []): Assignment[] {
  const at = text.indexOf('=');
  if (at < 1) throw new InvalidArgumentError('Expected data-id=file.');
  return [...earlier, [text.slice(0, at), text.slice(at + 1)]];
}
