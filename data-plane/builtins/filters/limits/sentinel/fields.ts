import { z } from 'zod';
import { arg } from '../../../../sdk/index.ts';

export const ignored = z.unknown().optional();

/** What Sentinel's dashboard stores beside a rule, for its own use. */
export const DASHBOARD_FIELDS = {
  id: ignored,
  app: ignored,
  ip: ignored,
  port: ignored,
  gmtCreate: ignored,
  gmtModified: ignored,
};

/** Sentinel numbers its options from 0. */
export function choice<const Name extends string>(...names: Name[]): z.ZodType<Name, string> {
  const expected = names.map((name, at) => `${at} (${name})`).join(', ');
  return arg.parsed('enum', `one of ${expected}`, (text) => (/^\d$/.test(text) ? names[Number(text)] : undefined));
}
