import type { TableExtension } from '../../../sdk/index.ts';
import type { ProtectingFilter } from './protection.ts';

/** In SCG a fallback is usually a Java controller, which no route file shows. */
export const warnOfMissingFallbacks: TableExtension = (context) => {
  const filters = [...context.filtersNamed('CircuitBreaker'), ...context.filtersNamed('Hystrix')] as ProtectingFilter[];
  for (const path of new Set(filters.map(({ fallbackPath }) => fallbackPath))) {
    if (path === undefined || path.includes('{')) continue;
    if (context.routes.some(({ paths }) => paths?.some((pattern) => pattern.matches(path)) ?? true)) continue;
    context.warn(
      'routes',
      `no route takes the fallback path ${path}, so it answers 404; add one with a StaticResponse filter`,
    );
  }
  return [];
};
