import { docsRoute } from './api-docs/docs-route.ts';
import { loginRoutes } from './filters/auth/oauth2/login-routes.ts';
import { warnOfUnguardedRoutes } from './filters/auth/unguarded.ts';
import { warnOfMissingFallbacks } from './filters/resilience/missing-fallbacks.ts';
import type { TableExtension } from '../sdk/extension.ts';

/** The docs come first, because their own guard may be a login. */
export const extensions: readonly TableExtension[] = [
  docsRoute,
  loginRoutes,
  warnOfUnguardedRoutes,
  warnOfMissingFallbacks,
];
