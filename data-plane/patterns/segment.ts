// One segment of a path pattern, or one label of a host pattern.
import { compileRegex, type JavaRegex, quoteRegex } from './regex.ts';

export type Captures = Map<string, string>;

export type Step =
  | { readonly kind: 'literal'; readonly text: string }
  /** `**`: any number of segments. */
  | { readonly kind: 'many'; readonly variable: string | undefined }
  | {
      readonly kind: 'one';
      readonly text: string;
      readonly variables: readonly string[];
      /** It takes every segment that is not empty. */
      readonly open: boolean;
      /** The regex of a segment that is not open. */
      readonly regex?: JavaRegex;
      accepts(segment: string, captures: Captures | undefined): boolean;
    };

const VARIABLE = /^\{([\p{L}_$][\p{L}\p{N}_$-]*)(?::(.+))?\}$/su;

/** Splits at `separator` outside braces, where a regex may hold one. */
export function splitPattern(text: string, separator: string): string[] {
  const segments = [''];
  for (const token of tokensOf(text)) {
    if (token === separator) segments.push('');
    else segments[segments.length - 1] += token;
  }
  return segments;
}

/** Single characters, and whole `{...}` groups. */
function tokensOf(text: string): string[] {
  const tokens: string[] = [];
  let depth = 0;
  let escaped = false;
  for (const char of text) {
    if (depth === 0) tokens.push(char);
    else tokens[tokens.length - 1] += char;
    if (!escaped && char === '{') depth++;
    if (!escaped && char === '}' && --depth < 0) throw new Error(`in ${text}, "}" closes nothing`);
    escaped = !escaped && depth > 0 && char === '\\';
  }
  if (depth > 0) throw new Error(`in ${text}, "{" is not closed; a pattern with a comma needs name: and args:`);
  return tokens;
}

function tokenRegex(token: string, variables: string[]): string {
  if (token === '*') return '(?s:.*)';
  if (token === '?') return '(?s:.)';
  if (!token.startsWith('{')) return quoteRegex(token);
  const [, name, constraint] = VARIABLE.exec(token) ?? [];
  if (name === undefined) throw new Error(`${token} is not a variable; write {name} or {name:regex}`);
  if (constraint !== undefined && compileRegex(constraint).groupCount > 0) {
    throw new Error(`the regex of {${name}} has a capturing group; write (?:...) in its place`);
  }
  variables.push(name);
  return `(${constraint ?? '(?s:.*)'})`;
}

function openStep(text: string, variable: string | undefined): Step {
  return {
    kind: 'one',
    text,
    variables: variable === undefined ? [] : [variable],
    open: true,
    accepts(segment, captures) {
      if (variable !== undefined) captures?.set(variable, segment);
      return segment !== '';
    },
  };
}

/** `flags`, such as `(?i)`, go before the regex of a segment that needs one. */
export function parseSegment(text: string, flags = ''): Step {
  if (!/[*?{]/.test(text)) return { kind: 'literal', text };
  if (text === '**') return { kind: 'many', variable: undefined };
  const [, name, constraint] = VARIABLE.exec(text) ?? [];
  if (text === '*' || (name !== undefined && constraint === undefined)) return openStep(text, name);

  const variables: string[] = [];
  const parts = tokensOf(text).map((token) => tokenRegex(token, variables));
  const regex = compileRegex(flags + parts.join(''));
  return {
    kind: 'one',
    text,
    variables,
    open: false,
    regex,
    accepts(segment, captures) {
      if (segment === '') return false;
      if (captures === undefined) return regex.matches(segment);
      const groups = regex.capture(segment);
      if (groups) variables.forEach((variable, at) => captures.set(variable, groups[at + 1] ?? ''));
      return groups !== undefined;
    },
  };
}
