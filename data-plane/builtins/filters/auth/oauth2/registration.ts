// One client at one provider, from a filter's arguments and Spring's settings.
import { z } from 'zod';
import { arg, serviceUrlArg, strict, type Settings } from '../../../../sdk/index.ts';

const SPRING = 'spring.security.oauth2.client';
const USUAL_REDIRECT = '{baseUrl}/login/oauth2/code/{registrationId}';

const url = serviceUrlArg().optional();
const text = arg.text().optional();

const clientArgs = z.object({
  clientId: text.describe('As the provider knows this gateway.'),
  clientSecret: arg.secret().optional().describe('Leave it out for a public client.'),
  clientAuthenticationMethod: arg
    .oneOf('client_secret_basic', 'client_secret_post', 'none')
    .optional()
    .describe('Basic, if there is a secret.'),
  scope: arg.list(arg.text()).optional().describe('By default `openid`, if there is an issuer.'),
  redirectUri: text.describe(`By default \`${USUAL_REDIRECT}\`.`),
});

const providerArgs = z.object({
  issuerUri: url.describe('An OpenID provider; its endpoints are discovered.'),
  authorizationUri: url.describe('Without an issuer, or in place of the discovered one.'),
  tokenUri: url.describe('Likewise.'),
  userInfoUri: url.describe('Likewise.'),
  jwkSetUri: url.describe('Likewise.'),
  userNameAttribute: text.describe('The claim that names the user; `sub` by default.'),
});

export const registrationArgs = z.object({
  registration: text.describe(`Its id under ${SPRING}.registration; needed only if there are several.`),
  ...clientArgs.shape,
  ...providerArgs.shape,
  logoutPath: arg
    .text()
    .regex(/^\/[\w./-]*$/, 'must be a plain path')
    .prefault('/logout')
    .describe('Ends the session.'),
  sessionTime: arg
    .duration()
    .refine((ms) => ms >= 1000, 'must be a second or more')
    .prefault('8h')
    .describe('How long a login lasts at most.'),
});

const springClients = arg.map(clientArgs.extend({ provider: text, clientName: text, authorizationGrantType: text }));
const springProviders = strict(arg.map(providerArgs));

export interface Registration extends Omit<z.output<typeof registrationArgs>, 'registration'> {
  readonly id: string;
  readonly clientId: string;
  readonly scope: string[];
  /** It may begin with `{baseUrl}`. */
  readonly redirectUri: string;
}

export function callbackPathOf({ redirectUri }: Pick<Registration, 'redirectUri'>): string {
  return new URL(redirectUri.replace('{baseUrl}', 'http://gateway')).pathname;
}

function fromSpring(wanted: string | undefined, settings: Settings): [string, object] {
  const all = Object.entries(settings.root(`${SPRING}.registration`, springClients) ?? {});
  const logins = all.filter(
    ([, { authorizationGrantType: grant }]) => (grant ?? 'authorization_code') === 'authorization_code',
  );
  const [found, ...others] = logins.filter(([id]) => id === (wanted ?? id));
  if (!found) throw new Error(`give clientId and issuerUri, or define ${SPRING}.registration.${wanted ?? 'NAME'}`);
  if (others.length > 0) throw new Error(`say which registration: ${logins.map(([id]) => id).join(', ')}`);
  const [id, client] = found;
  const providers = new Map(Object.entries(settings.root(`${SPRING}.provider`, springProviders) ?? {}));
  return [id, { ...providers.get(client.provider ?? id), ...client }];
}

export function readRegistration(args: z.output<typeof registrationArgs>, settings: Settings): Registration {
  const [id, inherited] = args.clientId
    ? [args.registration ?? 'default', {}]
    : fromSpring(args.registration, settings);
  const all = { ...inherited, ...args };
  const { clientId, issuerUri, scope = issuerUri ? ['openid'] : [] } = all;
  const scopes = scope.flatMap((each) => each.split(' '));
  const redirectUri = (all.redirectUri ?? USUAL_REDIRECT).replace('{registrationId}', id).replace('{action}', 'login');
  if (!/^[\w-]+$/.test(id)) throw new Error(`the registration id "${id}" takes only letters, digits, _ and -`);
  if (!clientId) throw new Error(`the registration ${id} has no client-id`);
  if (!/^(\{baseUrl\}|https?:\/\/[^/{}]+)\/[^{}*?#]+$/.test(redirectUri))
    throw new Error('redirectUri is a URL with a path, or {baseUrl} and a path');
  if (!issuerUri && scopes.includes('openid'))
    throw new Error('the scope openid needs issuerUri, to check ID tokens against');
  if (!issuerUri && !(all.authorizationUri && all.tokenUri && all.userInfoUri)) {
    throw new Error('give issuerUri, or authorizationUri, tokenUri and userInfoUri');
  }
  return { ...all, id, clientId, scope: scopes, redirectUri };
}
