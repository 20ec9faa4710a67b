// A path pattern for guards, which must also cover what a server that ignores case reads as the same path.
import { compileAntPattern, pathPattern } from './path.ts';
import type { Pattern } from './pattern.ts';
import { parseSegment, type Step } from './segment.ts';

/** By way of upper case, so that ſ is s and ı is i, as for Java's equalsIgnoreCase. */
function fold(text: string): string {
  const lower = text.toUpperCase().toLowerCase();
  return /^[ -~]*$/.test(lower) ? lower : lower.replaceAll('i\u0307', 'i').replaceAll('ς', 'σ');
}

function caselessStep(step: Step): Step {
  if (step.kind === 'many' || (step.kind === 'one' && step.open)) return step;
  const { text } = step;
  const closed = { kind: 'one', text, variables: [], open: false } as const;
  if (step.kind === 'literal') {
    const folded = fold(text);
    return { ...closed, accepts: (segment) => fold(segment) === folded };
  }
  // A flag does not reach every regex: it narrows a negated class, and the regex may turn it off.
  const steps = [step, parseSegment(text, '(?iu)') as typeof step];
  const accepts = (segment: string): boolean =>
    [segment, fold(segment), segment.toUpperCase()].some((each) => steps.some((one) => one.accepts(each, undefined)));
  return { ...closed, accepts };
}

/** An Ant pattern that matches in any letter case, with or without a last slash. It captures nothing. */
export function compileCaselessPattern(text: string): Pattern {
  const bare = text.replace(/(?<=.)\/$/, '');
  return pathPattern(bare, compileAntPattern(bare).steps.map(caselessStep), true);
}
