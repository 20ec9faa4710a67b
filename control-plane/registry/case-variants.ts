// Eureka ignores the case of names, so its instances serve every spelling, and a spelling that only Eureka uses is
// served by all. Otherwise spellings are separate services.
import type { ServiceKey } from '../../shared/names.ts';
import { addressOf, type Instance, type Service } from './model.ts';
import type { Registry } from './registry.ts';

export function ignoresCase({ details }: Instance): boolean {
  return details?.eureka !== undefined;
}

/** The instances that serve under a name, one for each address. `choose` picks those of one service. */
export function instancesKnownAs(
  registry: Registry,
  key: ServiceKey,
  choose = (service: Service): readonly Instance[] => service.instances,
): Instance[] {
  const caseVariants = registry.caseVariants(key);
  const own = caseVariants.find(({ name }) => name === key.name);
  const others = caseVariants.filter((service) => service !== own);
  const takesAll = others.length > 0 && own?.instances.every(ignoresCase);
  const borrowed = others.flatMap(choose).filter((instance) => takesAll || ignoresCase(instance));
  const byAddress = new Map(
    [...borrowed, ...(own ? choose(own) : [])].map((instance) => [addressOf(instance), instance]),
  );
  return [...byAddress.values()];
}
