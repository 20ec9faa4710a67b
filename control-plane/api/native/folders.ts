import type { folderEndpoints } from '../../../shared/api/folders.ts';
import { may } from '../../../shared/api/rights.ts';
import { authorize, authorizeTable } from '../../access/caller.ts';
import { FolderSync } from '../../config/folder-sync.ts';
import type { Domains } from '../../domains.ts';
import type { Handlers } from './handlers.ts';

export function folderHandlers(domains: Domains): Handlers<typeof folderEndpoints> {
  const sync = new FolderSync(domains);
  return {
    'POST /configs/sync'(request, { caller }) {
      const { namespace, dryRun } = request;
      for (const { group, dataId } of [...request.publish, ...request.delete]) {
        authorize(caller, dryRun ? 'read' : 'write', { namespace, group, dataId });
      }
      if (dryRun) {
        const tables = sync.tablesOf(request);
        for (const { subscription } of tables) authorizeTable(caller, subscription);
        return sync.dryRun(request, tables, caller);
      }
      const unchanged = request.unchanged.filter((name) => may(caller, 'write', { ...name, namespace }));
      return sync.apply({ ...request, unchanged }, caller);
    },
  };
}
