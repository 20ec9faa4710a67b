import type { TableExtension } from '../../../sdk/index.ts';

/** In Spring these settings guard everything by themselves, through Java that no route file shows. */
export const warnOfUnguardedRoutes: TableExtension = (context) => {
  if (context.has('spring.security') && !context.guarded && context.routes.length > 0) {
    context.warn(
      'spring.security',
      'spring.security guards nothing by itself here, and no route has a guard; add OAuth2Login or JwtAuth to default-filters',
    );
  }
  return [];
};
