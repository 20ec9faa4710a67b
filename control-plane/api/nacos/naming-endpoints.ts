import type { InstanceCalls } from './instance-calls.ts';
import { type NacosCall, type Endpoint, type Endpoints, reading, writing } from './mount.ts';
import type { ServiceCalls } from './service-calls.ts';

const beating = (handle: Endpoint['handle']): Endpoint => ({ ...writing(handle), fromMemory: true });

/** The calls that v1 and v2 spell alike. */
function commonEndpoints(version: 1 | 2, instances: InstanceCalls, services: ServiceCalls): Endpoints {
  const base = `/v${version}/ns` as const;
  const udpPortOf = ({ params }: NacosCall): number | undefined => params.number(version === 1 ? 'udpPort' : 'port');
  return {
    [`POST ${base}/instance`]: writing((call) => instances.register(call)),
    [`PUT ${base}/instance`]: writing((call) => instances.replace(call)),
    [`PATCH ${base}/instance`]: writing((call) => instances.patch(call)),
    [`DELETE ${base}/instance`]: writing((call) => instances.deregister(call)),
    [`GET ${base}/instance`]: reading((call) => instances.detail(call, version === 1 ? 'service' : 'serviceName')),
    [`GET ${base}/instance/list`]: reading((call) => instances.list(call, udpPortOf(call))),
    [`PUT ${base}/instance/metadata/batch`]: writing((call) => instances.editMetadata(call, 'merge')),
    [`DELETE ${base}/instance/metadata/batch`]: writing((call) => instances.editMetadata(call, 'remove')),
    [`PUT ${base}/health/instance`]: writing((call) => instances.setHealth(call)),
    [`POST ${base}/service`]: writing((call) => services.create(call)),
    [`PUT ${base}/service`]: writing((call) => services.update(call)),
    [`DELETE ${base}/service`]: writing((call) => services.remove(call)),
    [`GET ${base}/service`]: reading((call) => services.detail(call, version)),
    [`GET ${base}/service/list`]: reading((call) => services.list(call, version === 1 ? 'doms' : 'services')),
  };
}

/** The naming calls that answer without an envelope. The beat of v2 is one of them. */
export function bareNamingEndpoints(instances: InstanceCalls, services: ServiceCalls): Endpoints {
  return {
    ...commonEndpoints(1, instances, services),
    'PUT /v1/ns/cluster': writing((call) => services.updateCluster(call)),
    'PUT /v1/ns/instance/beat': beating((call) => instances.beat(call)),
    'PUT /v2/ns/instance/beat': beating((call) => instances.beat(call)),
  };
}

export function envelopedNamingEndpoints(instances: InstanceCalls, services: ServiceCalls): Endpoints {
  return {
    ...commonEndpoints(2, instances, services),
    'POST /v3/client/ns/instance': beating((call) =>
      call.params.boolean('heartBeat') ? instances.lightBeat(call) : instances.register(call),
    ),
    'DELETE /v3/client/ns/instance': writing((call) => instances.deregister(call)),
    'GET /v3/client/ns/instance/list': reading((call) => instances.list(call, undefined).hosts),
  };
}
