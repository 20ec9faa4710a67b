// A compiled route table, as the proxy sees it.
import type { Problem } from '../../shared/document/problem.ts';
import type { RouteSummary } from '../../shared/language/reports.ts';
import type { Handler, RouteInfo } from '../exchange/exchange.ts';
import type { ServerSettings } from '../server/settings.ts';
import type { ShownCall } from './read/calls.ts';

/** What the actuator says of a route. Secrets are masked. */
export interface ShownRoute {
  readonly definition: RouteInfo & {
    readonly predicates: readonly ShownCall[];
    readonly filters: readonly ShownCall[];
  };
  /** Each predicate's description, such as `Methods: [GET]`. */
  readonly conditions: readonly string[];
  /** In running order, default and global filters included. */
  readonly chain: readonly { readonly name: string; readonly text: string; readonly order: number }[];
}

export interface TableRoute {
  /** The same object in every table for as long as the route is unchanged. */
  readonly info: RouteInfo;
  summary(): RouteSummary;
  show(): ShownRoute;
}

export interface RouteTable {
  /** Throws the 404 `no_route` for a request that no route takes. */
  readonly handle: Handler;
  readonly server: ServerSettings;
  /** In match order. */
  readonly routes: readonly TableRoute[];
  /** The table for the services now in the directory: this very one, unless discovered routes come or go. */
  followServices(): Promise<RouteTable>;
  /** Gives up retained state that no other undisposed table uses. Call it once the table is replaced or unwanted. */
  dispose(): void;
}

export interface Compilation {
  /** Absent when a problem is an error. */
  readonly table?: RouteTable;
  readonly problems: readonly Problem[];
}
