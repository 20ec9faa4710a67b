import type { namespaceEndpoints } from '../../../shared/api/namespaces.ts';
import type { Domains } from '../../domains.ts';
import type { Handlers } from './handlers.ts';

export function namespaceHandlers({ namespaces }: Domains): Handlers<typeof namespaceEndpoints> {
  return {
    'GET /namespaces': (_input, { caller }) => namespaces.visibleTo(caller),
    'POST /namespaces': (naming, { caller }) => namespaces.create(naming, caller),
    'PATCH /namespaces': (naming, { caller }) => namespaces.update(naming, caller),
    'DELETE /namespaces': ({ id }, { caller }) => namespaces.remove(id, caller),
  };
}
