import { isUtf8 } from 'node:buffer';
import type { FastifyRequest } from 'fastify';
import { Refusal } from '../../errors.ts';
import { ANONYMOUS_LIMITS } from '../anonymous-calls.ts';
import { NacosRefusal } from './errors.ts';

const MOST_PARAMETERS = 1000;
const AMPERSAND = 0x26;

/** A call's parameters. An empty one counts as absent, since clients send those. */
export class Params {
  constructor(private readonly values: ReadonlyMap<string, string>) {}

  /** The first of these names that is given. */
  get(...names: string[]): string | undefined {
    return names.map((name) => this.values.get(name)).find(Boolean);
  }

  require(name: string): string {
    const value = this.get(name);
    if (value === undefined) throw new NacosRefusal(400, 'missingParameter', `Param '${name}' is required.`);
    return value;
  }

  number(name: string): number | undefined {
    return this.get(name) === undefined ? undefined : this.requireNumber(name);
  }

  requireNumber(name: string): number {
    const text = this.require(name).trim();
    if (!/^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(text))
      throw new Refusal('invalid', `Param '${name}' must be a number.`);
    return Number(text);
  }

  boolean(...names: string[]): boolean | undefined {
    const text = this.get(...names)?.toLowerCase();
    if (text === undefined || text === 'true' || text === 'false') return text === undefined ? text : text === 'true';
    throw new Refusal('invalid', `Param '${names[0]}' must be true or false.`);
  }
}

export function commaList(text: string | undefined): string[] {
  return text?.split(',').filter((item) => item.trim() !== '') ?? [];
}

/** `latin1` holds one byte in each character. A lenient decoder would store U+FFFD in place of the user's text. */
function decode(latin1: string, isGbk: boolean, what: string): string {
  if (!/[%+\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, 'latin1');
  let length = 0;
  for (let at = 0; at < bytes.length; at++) {
    const hex = latin1[at] === '%' ? latin1.slice(at + 1, at + 3) : '';
    const isEscape = hex !== '' && /^[\da-f]{2}$/i.test(hex);
    bytes[length++] = isEscape ? parseInt(hex, 16) : latin1[at] === '+' ? 0x20 : latin1.charCodeAt(at);
    if (isEscape) at += 2;
  }
  const decoded = bytes.subarray(0, length);
  if (isGbk) return new TextDecoder('gb18030').decode(decoded);
  if (isUtf8(decoded)) return decoded.toString();
  throw new Refusal('invalid', `${what} is not in UTF-8; convert it, or send charset=GBK with GBK text`);
}

/** Each `name=value` of a form, still encoded. */
function pairsOf(form: Buffer): Buffer[] {
  const pairs: Buffer[] = [];
  for (let start = 0; start < form.length;) {
    if (pairs.length === MOST_PARAMETERS) throw new Refusal('too-large', `a call takes ${MOST_PARAMETERS} parameters`);
    const found = form.indexOf(AMPERSAND, start);
    const end = found < 0 ? form.length : found;
    pairs.push(form.subarray(start, end));
    start = end + 1;
  }
  return pairs;
}

function addPairs(values: Map<string, string>, pairs: readonly Buffer[], isGbk: boolean): void {
  for (const pair of pairs.map((bytes) => bytes.toString('latin1'))) {
    const at = pair.indexOf('=');
    if (at < 1) continue;
    const name = decode(pair.slice(0, at), isGbk, 'the name of a parameter');
    if (!values.get(name)) values.set(name, decode(pair.slice(at + 1), isGbk, `Param '${name.slice(0, 64)}'`));
  }
}

function readParams({ url, body, headers }: FastifyRequest, isWanted: (pair: Buffer) => boolean): Params {
  const type = headers['content-type'] ?? '';
  const values = new Map<string, string>();
  const query = url.includes('?') ? url.slice(url.indexOf('?') + 1) : '';
  addPairs(values, pairsOf(Buffer.from(query, 'latin1')).filter(isWanted), false);
  if (Buffer.isBuffer(body) && body.length > 0) {
    if (!/^application\/x-www-form-urlencoded/i.test(type)) {
      throw new Refusal('invalid', 'send the parameters in the query or as application/x-www-form-urlencoded');
    }
    addPairs(values, pairsOf(body).filter(isWanted), /charset="?gb/i.test(type));
  }
  return new Params(values);
}

const parsed = new WeakMap<FastifyRequest, Params>();

/** The query and the form body, merged. Read once, so that the guard and the handler see the same. */
export function paramsOf(request: FastifyRequest): Params {
  let params = parsed.get(request);
  if (!params) parsed.set(request, (params = readParams(request, () => true)));
  return params;
}

/** Decodes nothing else, since the caller is still unknown and the body may be 30 MB. */
export function credentialParamsOf(request: FastifyRequest): Params {
  let bytes = 0;
  const isCredential = (pair: Buffer): boolean =>
    /^(?:accessToken|username|password)=/.test(pair.toString('latin1', 0, 16)) &&
    (bytes += pair.length) <= ANONYMOUS_LIMITS.parsedBytes;
  return readParams(request, isCredential);
}
