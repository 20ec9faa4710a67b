import type { ServiceKey } from '../../shared/names.ts';
import type { Endpoint, ServiceEndpoints } from '../../shared/sync.ts';
import { type Instance, type Service } from '../registry/model.ts';
import { ignoresCase, instancesKnownAs } from '../registry/case-variants.ts';
import type { Registry } from '../registry/registry.ts';
import { selectInstances } from '../registry/selection.ts';

/** What a proxy may send to under a service's name. A name that nothing is registered under has nothing. */
export function endpointsOf(registry: Registry, key: ServiceKey): ServiceEndpoints {
  const instances = registry.service(key) ? instancesKnownAs(registry, key, usable) : [];
  return { group: key.group, name: key.name, endpoints: instances.map(toEndpoint) };
}

/** All that `endpointsOf` reads from an instance. */
export function routingFacts(instance: Instance): unknown[] {
  const { service, id, enabled, healthy, down } = instance;
  return [service.group, service.name, id, enabled, healthy, down, ignoresCase(instance), toEndpoint(instance)];
}

function usable(service: Service): Instance[] {
  return selectInstances(service, { healthyOnly: true }).instances.filter(({ weight, port }) => weight > 0 && port > 0);
}

function toEndpoint({ ip, port, secure, weight, cluster, metadata }: Instance): Endpoint {
  return { ip, port, secure, weight, cluster, metadata };
}
