// Sentinel's ApiDefinition, as JSON: a name for a set of paths.
import { z } from 'zod';
import {
  arg,
  caselessRoutePattern,
  compileAntPattern,
  compileRegex,
  foldCase,
  pathSegments,
} from '../../../../sdk/index.ts';
import { choice, DASHBOARD_FIELDS } from './fields.ts';

const pathItem = z.object({
  pattern: arg.text(),
  matchStrategy: choice('exact', 'Ant pattern', 'regex').prefault('0'),
});
type PathItem = z.output<typeof pathItem>;

export interface ApiGroup {
  readonly name: string;
  covers(path: string): boolean;
  readonly warnings: readonly string[];
}

const hasWildcard = (pattern: string): boolean => /[*?{]/.test(pattern);

/** Every spelling of a path counts, or a client could choose one that has no limit. */
function matcherOf({ pattern, matchStrategy }: PathItem): (path: string) => boolean {
  if (matchStrategy === 'Ant pattern') {
    const compiled = caselessRoutePattern(compileAntPattern(pattern));
    return (path) => compiled.matches(path);
  }
  const regex = matchStrategy === 'regex' ? compileRegex(pattern) : undefined;
  const folded = foldCase(pattern);
  const matches = (text: string): boolean =>
    regex ? regex.matches(text) || regex.matches(foldCase(text)) : foldCase(text) === folded;
  return (path) => {
    const plain = pathSegments(path).join('/');
    return matches(path) || matches(plain) || matches(plain.replace(/\/$/, ''));
  };
}

function warningOf({ pattern, matchStrategy }: PathItem): string | undefined {
  if (matchStrategy === 'regex') return undefined;
  if (!pattern.startsWith('/')) return `the pattern ${pattern} never matches; begin it with "/"`;
  if (matchStrategy === 'exact')
    return hasWildcard(pattern) ? `${pattern} is matched letter for letter; write matchStrategy 1` : undefined;
  return hasWildcard(pattern) ? undefined : `${pattern} covers only that path; for those below it, end it with /**`;
}

export const apiGroup = z
  .object({
    apiName: z.string().trim().min(1, 'must not be empty'),
    predicateItems: arg.list(pathItem).min(1, 'needs a pattern'),
    ...DASHBOARD_FIELDS,
  })
  .transform(({ apiName, predicateItems }): ApiGroup => {
    const matchers = predicateItems.map(matcherOf);
    return {
      name: apiName,
      covers: (path) => matchers.some((matches) => matches(path)),
      warnings: predicateItems.flatMap((item) => warningOf(item) ?? []),
    };
  });
