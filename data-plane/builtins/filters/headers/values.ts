import { z } from 'zod';
import { toHeaderValue } from '../../../../shared/text.ts';
import { arg, type BuildContext, type Exchange, type HeaderMap } from '../../../sdk/index.ts';

export const headerName = arg.headerName().describe('The name of the header, in any case.');

export const nameAndValue = z.object({
  name: headerName,
  value: arg.text().describe('Its value, which may use {variables}.'),
});

/** A variable can hold any text that a client encoded, line breaks too. */
export function headerTemplate(text: string, context: BuildContext): (exchange: Exchange) => string {
  if (!text.includes('{')) {
    const fixed = toHeaderValue(text);
    return () => fixed;
  }
  const expand = context.template(text);
  return (exchange) => toHeaderValue(expand(exchange));
}

export function isAbsentOrBlank(headers: HeaderMap, name: string): boolean {
  return headers.getAll(name).every((value) => value.trim() === '');
}

export function replaceValues(headers: HeaderMap, name: string, values: readonly string[]): void {
  headers.delete(name);
  for (const value of values) headers.append(name, value);
}
