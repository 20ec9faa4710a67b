import type { X509Certificate } from 'node:crypto';
import { z } from 'zod';
import { arg, defineFilter, type Exchange, GatewayError, mayBeEmpty, type Principal } from '../../../sdk/index.ts';
import { authenticator, authenticatorArgs, fingerprintOf, unauthorized } from './authenticator.ts';
import { principalNamed } from './identity.ts';

const MISSING = unauthorized('certificate_missing', 'The connection has no client certificate that is trusted here');
const EXPIRED = unauthorized('certificate_expired', 'The client certificate has expired');
const NAMELESS = unauthorized('certificate_invalid', 'The client certificate does not have exactly one name');
const NOT_ALLOWED = new GatewayError(403, 'certificate_not_allowed', 'This client certificate is not allowed here');

const ALT_NAME_PREFIXES = { dns: 'DNS:', uri: 'URI:', email: 'email:' };

/** Node writes a name that holds a comma or the like as a JSON string, with the comma escaped. */
function altNames({ subjectAltName = '' }: X509Certificate, prefix: string): string[] {
  return subjectAltName
    .split(', ')
    .filter((entry) => entry.startsWith(prefix))
    .map((entry) => entry.slice(prefix.length))
    .map((name) => (name.startsWith('"') ? (JSON.parse(name) as string) : name));
}

function namesIn(certificate: X509Certificate, from: 'cn' | keyof typeof ALT_NAME_PREFIXES): string[] {
  if (from !== 'cn') return altNames(certificate, ALT_NAME_PREFIXES[from]);
  const { subject } = certificate.toLegacyObject() as { subject?: { CN?: string | string[] } };
  return [subject?.CN ?? []].flat();
}

export const clientCertAuth = defineFilter({
  name: 'ClientCertAuth',
  summary: "Lets in callers whose TLS certificate comes from the proxy's --tls-client-ca.",
  example: `name: ClientCertAuth
args:
  allow: [billing, shop]
  claimHeaders: { sub: X-Client }`,
  args: z.object({
    nameFrom: arg
      .oneOf('cn', 'dns', 'uri', 'email')
      .prefault('cn')
      .describe("The caller's name: the common name, or the alternative name of that kind."),
    allow: arg.list(arg.text()).optional().describe('The names that are let in; any unless given.'),
    roles: mayBeEmpty(arg.map(arg.list(arg.text())))
      .optional()
      .describe("From a caller's name to its roles."),
    ...authenticatorArgs.shape,
  }),
  role: 'authenticator',
  create(args, context) {
    const roles = new Map(Object.entries(args.roles ?? {}));
    const known = new WeakMap<X509Certificate, { readonly principal: Principal; readonly validTo: number }>();

    const principalOf = (certificate: X509Certificate): Principal => {
      const names = namesIn(certificate, args.nameFrom).filter((each) => each !== '');
      const allowed = args.allow ? names.filter((each) => args.allow?.includes(each)) : names;
      const [name] = allowed;
      if (names.length > 0 && name === undefined) throw NOT_ALLOWED;
      if (name === undefined || allowed.length > 1) throw NAMELESS;
      const principal = principalNamed(name, roles.get(name));
      const { serialNumber: serial, fingerprint256: fingerprint } = certificate;
      return { ...principal, claims: { ...principal.claims, serial, fingerprint } };
    };

    const identify = ({ arrival: { clientCertificate: certificate } }: Exchange): Principal => {
      if (certificate === undefined) throw MISSING;
      let caller = known.get(certificate);
      if (!caller)
        known.set(
          certificate,
          (caller = { principal: principalOf(certificate), validTo: Date.parse(certificate.validTo) }),
        );
      // A connection can outlast its certificate.
      if (!(Date.now() <= caller.validTo)) throw EXPIRED;
      return caller.principal;
    };
    return authenticator(
      args,
      { credentials: [], fingerprint: fingerprintOf('ClientCertAuth', args), identify },
      context,
    );
  },
});
