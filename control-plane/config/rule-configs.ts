// The configs that route documents name for Sentinel's rules. They are checked as a part of those documents' tables.
import { LRUCache } from 'lru-cache';
import type { Problem } from '../../shared/document/problem.ts';
import type { LinkedConfig } from '../../shared/language/linked-configs.ts';
import type { CheckReport, RouteLanguage, TableSource } from '../../shared/language/route-language.ts';
import { type ConfigKey, ROUTE_DATA_ID_PREFIX } from '../../shared/names.ts';
import type { CurrentVersions } from './current-versions.ts';
import { idOf, keyOf, type Version } from './model.ts';
import type { Proposal } from './route-documents.ts';

const KEPT_TABLES = 2000;

const mayNameRules = ({ content }: Pick<Version, 'content'>): boolean => /sentinel/i.test(content);

export class RuleConfigs {
  private readonly links = new LRUCache<string, readonly ConfigKey[]>({ max: KEPT_TABLES });
  private documents: ConfigKey[] | undefined;

  constructor(
    private readonly versions: CurrentVersions,
    private readonly language: RouteLanguage,
  ) {
    versions.onChange(({ dataId }) => {
      if (dataId.startsWith(ROUTE_DATA_ID_PREFIX)) this.documents = undefined;
    });
  }

  /** The configs that are route documents by their name, and may name rules before any proxy subscribes to them. */
  get likelyDocuments(): readonly ConfigKey[] {
    return (this.documents ??= this.versions.configs
      .values([])
      .filter((config) => config.dataId.startsWith(ROUTE_DATA_ID_PREFIX) && mayNameRules(config))
      .map(keyOf));
  }

  /** What the published table of these layers names. Every publish asks, so the answer is kept. */
  async namedBy(layers: readonly ConfigKey[], source: TableSource): Promise<readonly ConfigKey[]> {
    const id = JSON.stringify([layers.map((key) => this.versions.get(key)?.md5), source.profiles]);
    let links = this.links.get(id);
    if (links === undefined) {
      const report = source.layers.some(mayNameRules)
        ? await this.language.check({ ...source, linked: [] })
        : undefined;
      this.links.set(id, (links = report?.links ?? []));
    }
    return links;
  }

  /** Checks a table with the rules that it names, as they would be after the proposals. */
  async check(source: TableSource, proposals: readonly Proposal[] = []): Promise<CheckReport> {
    if (!source.layers.some(mayNameRules)) return this.language.check(source);
    const first = await this.language.check({ ...source, linked: [] });
    if (!first.links?.length) return first;
    const proposed = new Map(proposals.map((proposal) => [idOf(proposal.key), proposal]));
    const linked = first.links.map((key): LinkedConfig => {
      const version = proposed.has(idOf(key)) ? proposed.get(idOf(key))?.version : this.versions.get(key);
      return version ? { key, content: version.content } : { key, lack: 'missing' };
    });
    const report = await this.language.check({ ...source, linked });
    const others = first.links.filter((key) => !proposed.has(idOf(key)));
    const isLayer = ({ dataId }: ConfigKey): boolean => source.layers.some((layer) => layer.source === dataId);
    return { ...report, problems: others.filter((key) => !isLayer(key)).reduce(unquoted, report.problems) };
  }
}

/** A document can name any config, so its author is told where a bad one is wrong, but nothing that it holds. */
function unquoted(problems: readonly Problem[], { dataId }: ConfigKey): readonly Problem[] {
  const error = problems.find(({ source, severity }) => source === dataId && severity === 'error');
  if (error === undefined) return problems;
  const message = "this is not one of Sentinel's gateway rules, though the route document names the config for them";
  return [{ ...error, message }, ...problems.filter(({ source }) => source !== dataId)];
}
