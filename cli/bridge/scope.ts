import { matchesWildcards } from '../../shared/text.ts';
import type { Instance, Listing } from '../nacos/instances.ts';

/** What a bridge works on. A list that is left out means all. */
export interface Scope {
  readonly namespaces?: readonly string[];
  readonly groups?: readonly string[];
  /** With `*` for any text. */
  readonly services?: readonly string[];
}

/** A group that one side cannot list is left alone on both, since it would look empty there. */
export function chosenIn(listing: Listing, { groups, services }: Scope, other: Listing | undefined): Instance[] {
  const chosenGroups = groups ?? listing.groups ?? other?.groups;
  return listing.instances.filter(
    ({ service: { group, name } }) =>
      (chosenGroups?.includes(group) ?? true) && (services?.some((each) => matchesWildcards(each, name)) ?? true),
  );
}
