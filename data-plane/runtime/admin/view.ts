import type { Logger } from '../../../shared/log.ts';
import type { ProxyIdentity } from '../../../shared/sync.ts';
import type { Keeper } from '../../sync/table-loader.ts';
import type { Engine } from '../gateway.ts';
import type { ProxySettings, SourceOptions } from '../options.ts';

/** A running proxy, as its admin port sees it. */
export interface ProxyView {
  readonly identity: ProxyIdentity;
  readonly settings: ProxySettings;
  readonly source: SourceOptions['kind'];
  readonly engine: Engine;
  readonly keeper: Keeper;
  readonly log: Logger;
  stopping: boolean;
}

export const isReady = ({ keeper, stopping }: ProxyView): boolean => keeper.serving !== undefined && !stopping;
