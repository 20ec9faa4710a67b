import type { ServiceEndpoints } from '../../shared/sync.ts';

export const serviceIdOf = ({ group, name }: ServiceEndpoints): string => JSON.stringify([group, name]);

/** The services as a source last told them, to be told again after a restart. */
export class ServiceList {
  private readonly services = new Map<string, ServiceEndpoints>();

  apply(services: readonly ServiceEndpoints[], snapshot: boolean): void {
    if (snapshot) this.services.clear();
    for (const service of services) {
      const key = serviceIdOf(service);
      if (service.endpoints.length > 0) this.services.set(key, service);
      else this.services.delete(key);
    }
  }

  list(): ServiceEndpoints[] {
    return [...this.services.values()];
  }
}
