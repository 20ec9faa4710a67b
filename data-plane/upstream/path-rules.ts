import type { PathRules } from '../exchange/request-target.ts';
import { arg } from '../sdk/arg.ts';
import type { Settings } from '../sdk/context.ts';

const onOrOff = arg.boolean();

export function readPathRules(settings: Settings): PathRules {
  return { allowDotSegments: settings.root('signalbox.allow-dot-segments', onOrOff) ?? false };
}
