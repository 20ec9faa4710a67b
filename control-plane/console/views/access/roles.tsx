import type { JSX } from 'preact';
import { api } from '../../data/api.ts';
import { useQuery } from '../../data/use-query.ts';
import { common } from '../../i18n/common.ts';
import { DeleteButton, EditButton } from '../../ui/dialog.tsx';
import { CheckList } from '../../ui/fields.tsx';
import { Listing, useWholeListing } from '../../ui/listing.tsx';
import { Tag } from '../../ui/marks.tsx';
import { Empty, ErrorNotice } from '../../ui/states.tsx';
import { RoleDialog, scopeName } from './role-dialog.tsx';
import { text } from './text.ts';

export function Roles(): JSX.Element {
  const query = useWholeListing(
    (api) => api('GET /roles'),
    ({ name }) => [name],
  );
  return (
    <Listing
      query={query}
      searchLabel={text.search}
      empty={<Empty icon="access" title={text.noRoles} />}
      columns={[
        { title: common.name, cell: ({ name }) => <strong>{name}</strong> },
        {
          title: text.rights,
          cell: ({ grants }) => (
            <span class="chips">
              {grants.map(({ namespace, right }) => (
                <Tag key={`${right} ${namespace}`}>{`${scopeName(namespace)} · ${text[right]}`}</Tag>
              ))}
            </span>
          ),
        },
      ]}
      actions={(role) =>
        role.builtIn ? (
          <span class="faint small">{text.builtIn}</span>
        ) : (
          <>
            <EditButton name={role.name} dialog={<RoleDialog role={role} />} />
            <DeleteButton
              name={role.name}
              consequence={text.deletingRole}
              action={() => api('DELETE /roles', { name: role.name })}
            />
          </>
        )
      }
    />
  );
}

/** The roles already held are listed from the start, so a form sent early takes none away. */
export function RoleChecks({ checked = [] }: { checked?: readonly string[] }): JSX.Element {
  const { data, error } = useQuery((api) => api('GET /roles'), []);
  return (
    <>
      <CheckList label={text.roles} name="roles" options={data?.map(({ name }) => name) ?? checked} checked={checked} />
      <ErrorNotice error={error} />
    </>
  );
}
