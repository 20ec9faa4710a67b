import type {
  FilterDefinition,
  GlobalFilterDefinition,
  KeyResolver,
  Plugin,
  PredicateDefinition,
} from '../../sdk/definitions.ts';
import type { TableExtension } from '../../sdk/extension.ts';

/** The names that a document may use. A later plug-in replaces what an earlier one, or a built-in, has of that name. */
export class PluginSet {
  readonly predicates: ReadonlyMap<string, PredicateDefinition>;
  readonly filters: ReadonlyMap<string, FilterDefinition>;
  readonly globalFilters: readonly GlobalFilterDefinition[];
  readonly keyResolvers: ReadonlyMap<string, KeyResolver>;

  constructor(
    plugins: readonly Plugin[],
    readonly extensions: readonly TableExtension[],
  ) {
    this.predicates = byName(plugins.flatMap((plugin) => plugin.predicates ?? []));
    this.filters = byName(plugins.flatMap((plugin) => plugin.filters ?? []));
    this.globalFilters = [...byName(plugins.flatMap((plugin) => plugin.globalFilters ?? [])).values()];
    this.keyResolvers = new Map(plugins.flatMap((plugin) => Object.entries(plugin.keyResolvers ?? {})));
  }

  has(name: string): boolean {
    const isGlobal = this.globalFilters.some((filter) => filter.name === name);
    return isGlobal || this.predicates.has(name) || this.filters.has(name) || this.keyResolvers.has(name);
  }
}

function byName<Named extends { readonly name: string }>(all: readonly Named[]): Map<string, Named> {
  return new Map(all.map((each) => [each.name, each]));
}
