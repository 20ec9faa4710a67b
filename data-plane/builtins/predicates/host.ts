import { z } from 'zod';
import { anyPattern, arg, definePredicate, hostPatternArg, type TablePredicate, withoutPort } from '../../sdk/index.ts';

const onOrOff = arg.boolean();

export const host = definePredicate({
  name: 'Host',
  summary: 'Holds if the Host header, port included, matches any of the patterns.',
  example: 'Host=**.shop.test, {tenant}.shop.test:8443',
  args: z.object({
    patterns: arg.list(hostPatternArg()).min(1, 'needs a pattern').describe('Patterns: * is one label, ** any number.'),
  }),
  shortcut: { gather: 'patterns' },
  create({ patterns }, { settings }): TablePredicate {
    const includePort = settings.gateway('predicate.host.include-port', onOrOff) ?? true;
    return {
      description: `Hosts: [${patterns.map((pattern) => pattern.text).join(', ')}]`,
      hosts: patterns,
      ...anyPattern(patterns, ({ arrival }) => (includePort ? arrival.host : withoutPort(arrival.host))),
    };
  },
});
