import { z } from 'zod';
import { arg, cidrArg, CidrSet, definePredicate } from '../../sdk/index.ts';

export const addressSources = z.object({
  sources: arg.list(cidrArg()).min(1, 'needs an address').describe('IPv4 or IPv6 addresses and CIDR blocks.'),
});

export const remoteAddr = definePredicate({
  name: 'RemoteAddr',
  summary: 'Holds if the peer is in any of the blocks; no header is read.',
  example: 'RemoteAddr=10.0.0.0/8, ::1',
  args: addressSources,
  shortcut: { gather: 'sources' },
  create({ sources }) {
    const blocks = new CidrSet(sources);
    return {
      description: `RemoteAddrs: [${sources.join(', ')}]`,
      test: ({ arrival }) => blocks.has(arrival.peerAddress),
    };
  },
});
