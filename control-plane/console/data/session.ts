import { createContext } from 'preact';
import { useContext } from 'preact/hooks';
import type { Session } from '../../../shared/api/access.ts';
import { namespace } from './router.ts';

export type Caller = NonNullable<Session['caller']> & { readonly isSignedIn: boolean };

export const CallerContext = createContext<Caller>({ name: '', admin: false, grants: [], isSignedIn: false });

export function useCaller(): Caller {
  return useContext(CallerContext);
}

/** Whether the caller may change the present namespace. Views leave out the controls that would be refused. */
export function useCanWrite(): boolean {
  const { admin, grants } = useCaller();
  return admin || grants.some((grant) => grant.right === 'write' && ['*', namespace.value].includes(grant.namespace));
}
