import type { Plugin } from '../../sdk/index.ts';
import { after } from './after.ts';
import { before } from './before.ts';
import { between } from './between.ts';
import { cloudFoundryRouteService } from './cloud-foundry-route-service.ts';
import { cookie } from './cookie.ts';
import { header } from './header.ts';
import { host } from './host.ts';
import { method } from './method.ts';
import { path } from './path.ts';
import { query } from './query.ts';
import { readBody } from './read-body.ts';
import { remoteAddr } from './remote-addr.ts';
import { version } from './version.ts';
import { weight } from './weight.ts';
import { xForwardedRemoteAddr } from './x-forwarded-remote-addr.ts';

export const builtInPredicates: Plugin = {
  predicates: [
    after,
    before,
    between,
    cloudFoundryRouteService,
    cookie,
    header,
    host,
    method,
    path,
    query,
    readBody,
    remoteAddr,
    version,
    weight,
    xForwardedRemoteAddr,
  ],
};
