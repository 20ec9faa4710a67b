// Who the caller is, and how an upstream is told.
import { isSafeNumber, parse } from 'lossless-json';
import { toHeaderValue } from '../../../../shared/text.ts';
import { claimAt, type Principal } from '../../../sdk/index.ts';
import { jsonText } from '../bodies/json.ts';

export type Claims = Principal['claims'];
export type Grants = Pick<Principal, 'roles' | 'permissions' | 'scopes'>;

const GRANT_CLAIMS = {
  roles: ['roles', 'role', 'realm_access.roles'],
  permissions: ['permissions', 'authorities'],
  scopes: ['scope', 'scp', 'scopes'],
} as const;

/** Where a request is only explained, this stands for whoever a look-up would have found. */
export const ASSUMED: Principal = { name: '(not looked up)', claims: {}, roles: [], permissions: [], scopes: [] };

/** Undefined for anything but a JSON object. Integers above 2^53, such as Snowflake ids, stay exact. */
export function parseClaims(json: string): Claims | undefined {
  const parseNumber = (text: string): number | bigint =>
    /^-?\d+$/.test(text) && !isSafeNumber(text) ? BigInt(text) : Number(text);
  try {
    const claims = parse(json, null, { parseNumber });
    return typeof claims === 'object' && claims !== null && !Array.isArray(claims) ? { ...claims } : undefined;
  } catch {
    return undefined;
  }
}

/** A list, text with blanks or commas, or what Jackson writes for a Java list or for Spring's authorities. */
export function namesIn(claim: unknown): string[] {
  if (typeof claim === 'string') return claim.split(/[\s,]+/).filter(Boolean);
  if (!Array.isArray(claim)) return [];
  if (claim.length === 2 && String(claim[0]).startsWith('java.') && Array.isArray(claim[1])) return namesIn(claim[1]);
  return claim.map((item) => jsonText(claimAt(item, 'authority') ?? item));
}

export function claimText(claims: Claims, path: string): string | undefined {
  const claim = claimAt(claims, path);
  if (claim === undefined || claim === null) return undefined;
  return Array.isArray(claim) ? claim.map(jsonText).join(',') : jsonText(claim);
}

/** `named` replaces the usual claims. Spring's `ROLE_x` authorities count as roles. */
export function grantsIn(claims: Claims, named: { rolesClaim?: string; permissionsClaim?: string } = {}): Grants {
  const read = (paths: readonly string[]): string[] => paths.flatMap((path) => namesIn(claimAt(claims, path)));
  const permissions = read(named.permissionsClaim ? [named.permissionsClaim] : GRANT_CLAIMS.permissions);
  const roles = named.rolesClaim
    ? read([named.rolesClaim])
    : [...read(GRANT_CLAIMS.roles), ...permissions.filter((name) => name.startsWith('ROLE_'))];
  return { roles, permissions, scopes: read(GRANT_CLAIMS.scopes) };
}

/** For schemes that know no more than a name. */
export function principalNamed(name: string, roles: readonly string[] = []): Principal {
  return { name, claims: { sub: name, roles }, roles, permissions: [], scopes: [] };
}

export function identityHeaders({ claims }: Principal, claimHeaders: readonly [string, string][]): [string, string][] {
  return claimHeaders.flatMap(([path, header]): [string, string][] => {
    const text = claimText(claims, path);
    return text === undefined ? [] : [[header, toHeaderValue(text)]];
  });
}
