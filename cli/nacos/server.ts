import { ServerConnection, type ServerConnectionOptions } from '../../shared/client/connection.ts';
import { NacosConfigs } from './configs.ts';
import { NacosInstances } from './instances.ts';
import { NacosNamespaces } from './namespaces.ts';

/** A Nacos 1.4, 2.x or 3.x, or a Signalbox control plane through its Nacos API. */
export interface NacosServer {
  readonly namespaces: NacosNamespaces;
  readonly configs: NacosConfigs;
  readonly instances: NacosInstances;
  close(): void;
}

export function openNacos(options: ServerConnectionOptions): NacosServer {
  const connection = new ServerConnection(options);
  return {
    namespaces: new NacosNamespaces(connection),
    configs: new NacosConfigs(connection),
    instances: new NacosInstances(connection),
    close: () => connection.close(),
  };
}
