import type { Plugin, TableExtension } from '../sdk/index.ts';
import { docsRoute } from './api-docs/docs-route.ts';
import { builtInGuards } from './filters/auth/index.ts';
import { loginRoutes } from './filters/auth/oauth2/login-routes.ts';
import { warnOfUnguardedRoutes } from './filters/auth/unguarded.ts';
import { builtInFilters } from './filters/index.ts';
import { warnOfIdleSentinelRules } from './filters/limits/sentinel/sentinel-limits.ts';
import { warnOfMissingFallbacks } from './filters/resilience/missing-fallbacks.ts';
import { builtInPredicates } from './predicates/index.ts';

export const builtIns: readonly Plugin[] = [builtInPredicates, builtInFilters, builtInGuards];

/** The docs come first, because their own guard may be a login. */
export const extensions: readonly TableExtension[] = [
  docsRoute,
  loginRoutes,
  warnOfUnguardedRoutes,
  warnOfMissingFallbacks,
  warnOfIdleSentinelRules,
];
