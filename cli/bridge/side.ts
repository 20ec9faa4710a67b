import type { NacosServer } from '../nacos/server.ts';

export type SideName = 'nacos' | 'signalbox';

export interface Side extends NacosServer {
  readonly name: SideName;
}

/** Told of each write, for the metrics. */
export type CountWrite = (side: SideName, action: string) => void;

/** Something that one side would not take. The rest goes on. */
export interface Refused {
  readonly side: SideName;
  readonly namespace: string;
  readonly subject: string;
  readonly cause: string;
}
