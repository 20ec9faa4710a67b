// Hands the compiler its predicates and filters.
import { builtIns, extensions } from '../builtins/index.ts';
import type { Plugin } from '../sdk/definitions.ts';
import { Compiler, type CompilerOptions } from '../table/compile/compiler.ts';
import { Checker, type CheckerOptions } from '../table/explain/checker.ts';
import { PluginSet } from '../table/read/plugin-set.ts';
import { loadPlugins } from './plugin-loader.ts';

/** The built-ins and these plug-ins. Throws a UserError for one that cannot be loaded. */
export async function loadPluginSet(plugins: readonly (string | Plugin)[] = []): Promise<PluginSet> {
  return new PluginSet([...builtIns, ...(await loadPlugins(plugins))], extensions);
}

export async function createCompiler(options: CompilerOptions): Promise<Compiler> {
  return new Compiler(options, await loadPluginSet(options.plugins));
}

export async function createChecker(options: CheckerOptions = {}): Promise<Checker> {
  return new Checker(options, await loadPluginSet(options.plugins));
}
